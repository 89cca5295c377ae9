SUITES += tests/bin/base-suite
tests_bin_base_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_base_suite_LDADD = libbase.la $(SUITE_LIBS)
tests_bin_base_suite_SOURCES = \
	tests/base/own_test.c
