if HAVE_CRITERION
check_PROGRAMS += tests/bin/stacks-suite
TESTS += tests/bin/stacks-suite
endif
tests_bin_stacks_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_stacks_suite_LDADD = libtrace.la libbase.la $(SUITE_LIBS)
tests_bin_stacks_suite_SOURCES = \
	tests/stacks/cpu_test.c \
	tests/stacks/rule_test.c \
	tests/stacks/stacks_test.c

SUBJECTS += tests/stacks/caller.c tests/stacks/unusual.c
EXTRA_DIST += tests/stacks/library.c tests/stacks/library.h
tests/bin/stacks/caller: SUBJECT_LIBS = -ldl
if !CPU_X86_64
tests/bin/stacks/unusual: SUBJECT_FLAGS = -mno-outline-atomics
endif

NO_TABLES = -fno-asynchronous-unwind-tables -fno-unwind-tables
tests/bin/stacks/usual.so: SUBJECT_FLAGS = -O2 -g
tests/bin/stacks/debug-frame.so: SUBJECT_FLAGS = -O2 -g -fomit-frame-pointer $(NO_TABLES)
tests/bin/stacks/framed.so: SUBJECT_FLAGS = -O2 -fno-omit-frame-pointer $(NO_TABLES)
tests/bin/stacks/unoptimised.so: SUBJECT_FLAGS = -O0 $(NO_TABLES)
tests/bin/stacks/bare.so: SUBJECT_FLAGS = -O2 -fomit-frame-pointer $(NO_TABLES)
STACK_PLUGINS = $(patsubst %,tests/bin/stacks/%.so,usual debug-frame framed unoptimised bare)
check_DATA += $(STACK_PLUGINS)

$(STACK_PLUGINS): tests/stacks/library.c tests/stacks/library.h
	@$(MKDIR_P) $(@D)
	$(AM_V_CC)$(CC) -I$(srcdir)/tests $(WARNINGS) $(SUBJECT_FLAGS) -ffunction-sections \
		-Wl,--gc-sections -shared -fPIC -o $@ $<
