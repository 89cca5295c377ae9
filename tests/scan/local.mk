SUITES += tests/bin/scan-suite
tests_bin_scan_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_scan_suite_LDADD = $(SUITE_LIBS)
tests_bin_scan_suite_SOURCES = \
	tests/scan/holders_test.c \
	tests/scan/leaks_test.c

$(SCENARIOS)/leaks $(SCENARIOS)/roots: libdangle.la
$(SCENARIOS)/leaks $(SCENARIOS)/roots: private SUBJECT_LIBS = $(LINK_BUILT) -ldangle

$(SCENARIOS)/held_handles: libdangle.la
$(SCENARIOS)/held_handles: private SUBJECT_LIBS = $(LINK_BUILT) -ldangle
