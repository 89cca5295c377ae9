SUBJECTS += tests/valgrind/bugs.cc
tests/bin/valgrind/bugs: SUBJECT_FLAGS = -w -gdwarf-4

if HAVE_CRITERION
check_PROGRAMS += tests/bin/valgrind-suite
TESTS += tests/bin/valgrind-suite
endif
tests_bin_valgrind_suite_CPPFLAGS = $(SUITE_CPPFLAGS) $(JANSSON_CFLAGS)
tests_bin_valgrind_suite_LDADD = $(SUITE_LIBS) $(JANSSON_LIBS)
tests_bin_valgrind_suite_SOURCES = \
	tests/report/common.c tests/report/common.h \
	tests/valgrind/memcheck_test.c \
	tests/valgrind/runners_test.c \
	tests/valgrind/stand_in.h
