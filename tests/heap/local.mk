SUITES += tests/bin/heap-suite
tests_bin_heap_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_heap_suite_LDADD = libheap.la libstop.la libpages.la libreport.la libstack.la \
	libquirks.la libmodules.la libbase.la $(SUITE_LIBS)
tests_bin_heap_suite_SOURCES = \
	tests/heap/adaptive_test.c \
	tests/heap/bounds_test.c \
	tests/heap/bugs_test.c \
	tests/heap/heap_test.c \
	tests/heap/history_test.c \
	tests/heap/limits_test.c \
	tests/heap/modes_test.c \
	tests/heap/policy_test.c \
	tests/heap/races_test.c \
	tests/heap/unset_test.c

$(SCENARIOS)/mismatch: SUBJECT_FLAGS = -fsized-deallocation

# The core, compiled again with ThreadSanitizer. Where there is none, the test is skipped.
CORE_FILES = $(libarch_la_SOURCES) $(libbase_la_SOURCES) $(libpages_la_SOURCES) \
	$(libmodules_la_SOURCES) $(libquirks_la_SOURCES) $(libstack_la_SOURCES) $(libstop_la_SOURCES) \
	$(librecord_la_SOURCES) $(libreport_la_SOURCES) $(libheap_la_SOURCES) $(libapi_la_SOURCES) \
	shim/intercept/calls/buffers.c shim/intercept/calls/parameters.c tests/heap/races.c
RACES_FILES = $(filter-out %/own_strings.c %/unwrapped.c,$(CORE_FILES))
check_DATA += tests/bin/heap/races
EXTRA_DIST += tests/heap/races.c

tests/bin/heap/races: $(RACES_FILES)
	@$(MKDIR_P) $(@D)
	$(AM_V_CC)if echo 'int main(void) { return 0; }' | \
		$(CC) -fsanitize=thread -o $@ -x c - 2>/dev/null; then \
		rm $@ && $(CC) $(DEFS) $(libstack_la_CPPFLAGS) $(INSTALL_DIRECTORIES) $(RUNTIME_CFLAGS) -w -g1 \
			-fsanitize=thread -fno-omit-frame-pointer -pthread -o $@ $(filter %.c %.S,$^) \
			-Wl,--wrap=regions_lay_out -ldl; \
	fi
