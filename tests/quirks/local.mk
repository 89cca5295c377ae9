SUITES += tests/bin/quirks-suite
tests_bin_quirks_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_quirks_suite_LDADD = $(SUITE_LIBS)
tests_bin_quirks_suite_SOURCES = \
	tests/quirks/assumptions_test.c

# A scenario, so that it can be linked to other versions of glibc.
$(SCENARIOS)/assumptions: libquirks.la libmodules.la libbase.la
$(SCENARIOS)/assumptions: private SUBJECT_FLAGS = -Wno-deprecated-declarations
$(SCENARIOS)/assumptions: private SUBJECT_LIBS = .libs/libquirks.a .libs/libmodules.a .libs/libbase.a $(BESIDE)
