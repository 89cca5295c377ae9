# The parts of the runtime, called directly. The suite's own malloc is glibc's.
if HAVE_CRITERION
check_PROGRAMS += tests/bin/unit-suite
TESTS += tests/bin/unit-suite
endif
tests_bin_unit_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_unit_suite_LDADD = libheap.la libpages.la libreport.la libtrace.la libbase.la $(SUITE_LIBS)
tests_bin_unit_suite_SOURCES = \
	tests/unit/heap_test.c \
	tests/unit/exports_test.c \
	tests/unit/policy_test.c \
	tests/unit/records_test.c \
	tests/unit/stack_test.c
