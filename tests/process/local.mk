if HAVE_CRITERION
check_PROGRAMS += tests/bin/process-suite
TESTS += tests/bin/process-suite
endif
tests_bin_process_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_process_suite_LDADD = $(SUITE_LIBS)
tests_bin_process_suite_SOURCES = \
	tests/preload/subject.c tests/preload/subject.h \
	tests/process/fork_test.c \
	tests/process/leaks_test.c \
	tests/process/races_test.c \
	tests/process/trial.h

PROCESS_FILES = \
	tests/process/programs/forks.c \
	tests/process/programs/roots.c \
	tests/process/programs/sleepers.c \
	tests/process/programs/stress.c
SUBJECTS += $(PROCESS_FILES)

PROCESS_SUBJECTS = $(patsubst tests/%.c,tests/bin/%,$(PROCESS_FILES))
$(PROCESS_SUBJECTS): tests/preload/programs/scenario.h libdangle.la
$(PROCESS_SUBJECTS): private SUBJECT_LIBS = $(LINK_BUILT) -ldangle -ldl

# The core, compiled again with ThreadSanitizer. Where there is none, the test is skipped.
CORE_FILES = $(libarch_la_SOURCES) $(libbase_la_SOURCES) $(libpages_la_SOURCES) \
	$(libtrace_la_SOURCES) $(librecord_la_SOURCES) $(libreport_la_SOURCES) $(libheap_la_SOURCES) \
	$(libhandle_la_SOURCES) tests/process/races.c
RACES_FILES = $(filter-out %/own_strings.c %/unwrapped.c,$(CORE_FILES))
check_DATA += tests/bin/process/races
EXTRA_DIST += tests/process/races.c

tests/bin/process/races: $(RACES_FILES)
	@$(MKDIR_P) $(@D)
	$(AM_V_CC)if echo 'int main(void) { return 0; }' | \
		$(CC) -fsanitize=thread -o $@ -x c - 2>/dev/null; then \
		rm $@ && $(CC) $(DEFS) $(libtrace_la_CPPFLAGS) $(INSTALL_DIRECTORIES) $(RUNTIME_CFLAGS) -w -g1 \
			-fsanitize=thread -fno-omit-frame-pointer -pthread -o $@ $(filter %.c %.S,$^) \
			-Wl,--wrap=regions_lay_out -ldl; \
	fi
