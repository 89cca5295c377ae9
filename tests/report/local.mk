SUBJECTS += tests/report/inlined.cc tests/report/kinds.cc tests/report/mistakes.c \
	tests/report/plugin.c tests/report/redirects.c tests/report/static.c
tests/bin/report/inlined: SUBJECT_FLAGS = -O2
tests/bin/report/kinds: libdangle.la
tests/bin/report/kinds: private SUBJECT_FLAGS = -fsized-deallocation -w
tests/bin/report/kinds: private SUBJECT_LIBS = $(LINK_BUILT) -ldangle
tests/bin/report/mistakes: SUBJECT_FLAGS = -Wl,--build-id
tests/bin/report/plugin: SUBJECT_FLAGS = -shared -fPIC -w
tests/bin/report/static: SUBJECT_FLAGS = -static

check_DATA += tests/bin/report/static-pie
tests/bin/report/static-pie: tests/report/static.c
	@$(MKDIR_P) $(@D)
	$(AM_V_CC)$(CC) -fPIE -static-pie -o $@ $<

EXTRA_DIST += tests/report/version-1.jsonl tests/report/version-1.txt

if HAVE_CRITERION
check_PROGRAMS += tests/bin/report-suite
TESTS += tests/bin/report-suite
endif
tests_bin_report_suite_CPPFLAGS = $(SUITE_CPPFLAGS) $(JANSSON_CFLAGS) $(INSTALL_DIRECTORIES)
tests_bin_report_suite_LDADD = $(TOOL_LIBS) $(SUITE_LIBS) $(JANSSON_LIBS)
tests_bin_report_suite_SOURCES = \
	tests/report/ci_log_test.c \
	tests/report/common.c tests/report/common.h \
	tests/report/first_stderr_test.c \
	tests/report/going_on_test.c \
	tests/report/launcher_test.c \
	tests/report/log_test.c \
	tests/report/manual_test.c \
	tests/report/reader_test.c \
	tests/report/sentence_test.c \
	tests/report/suppression_test.c \
	tests/report/symbols_test.c \
	tests/report/text_test.c
