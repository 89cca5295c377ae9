SUITES += tests/bin/tools-suite
tests_bin_tools_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_tools_suite_LDADD = $(TOOL_LIBS) $(SUITE_LIBS)
tests_bin_tools_suite_SOURCES = \
	tests/tools/callers_test.c \
	tests/tools/ci_log_test.c \
	tests/tools/later_test.c \
	tests/tools/reader_test.c \
	tests/tools/short_text_test.c

tests/bin/programs/callers: private SUBJECT_FLAGS = -O2
