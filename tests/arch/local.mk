SUITES += tests/bin/arch-suite
tests_bin_arch_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_arch_suite_LDADD = libbase.la $(SUITE_LIBS)
tests_bin_arch_suite_SOURCES = \
	tests/arch/cpu_test.c
