SUITES += tests/bin/report-suite
tests_bin_report_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_report_suite_LDADD = $(TOOL_LIBS) $(SUITE_LIBS)
tests_bin_report_suite_SOURCES = \
	tests/report/first_stderr_test.c \
	tests/report/going_on_test.c \
	tests/report/log_test.c \
	tests/report/manual_test.c \
	tests/report/sentence_test.c \
	tests/report/suppression_test.c \
	tests/report/text_test.c \
	tests/report/verdict_test.c \
	tests/report/memcheck/comparison_test.c \
	tests/report/memcheck/memcheck_test.c \
	tests/report/memcheck/stand_in.h \
	tests/report/memcheck/test_runners_test.c

SUBJECTS += tests/report/inlined.cc tests/report/kinds.cc tests/report/mistakes.c \
	tests/report/plugin.c tests/report/redirects.c tests/report/memcheck/bugs.cc
tests/bin/report/inlined: SUBJECT_FLAGS = -O2
tests/bin/report/kinds: libdangle.la
tests/bin/report/kinds: private SUBJECT_FLAGS = -fsized-deallocation -w
tests/bin/report/kinds: private SUBJECT_LIBS = $(LINK_BUILT) -ldangle
tests/bin/report/mistakes: SUBJECT_FLAGS = -Wl,--build-id
tests/bin/report/plugin: SUBJECT_FLAGS = -shared -fPIC -w
tests/bin/report/memcheck/bugs: SUBJECT_FLAGS = -w -gdwarf-4

EXTRA_DIST += tests/report/version-1.jsonl tests/report/version-1.txt
