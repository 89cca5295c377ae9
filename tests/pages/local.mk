SUITES += tests/bin/pages-suite
tests_bin_pages_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_pages_suite_LDADD = libpages.la libbase.la $(SUITE_LIBS)
tests_bin_pages_suite_SOURCES = \
	tests/pages/directory_test.c
