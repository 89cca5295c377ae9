SUITES += tests/bin/stop-suite
tests_bin_stop_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_stop_suite_LDADD = $(SUITE_LIBS)
tests_bin_stop_suite_SOURCES = \
	tests/stop/stopping_test.c

$(SCENARIOS)/sleepers: libdangle.la
$(SCENARIOS)/sleepers: private SUBJECT_LIBS = $(LINK_BUILT) -ldangle
