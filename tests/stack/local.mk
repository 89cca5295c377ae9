SUITES += tests/bin/stack-suite
tests_bin_stack_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_stack_suite_LDADD = libstack.la libquirks.la libmodules.la libbase.la $(SUITE_LIBS)
tests_bin_stack_suite_SOURCES = \
	tests/stack/capture_test.c \
	tests/stack/rule_test.c \
	tests/stack/stacks_test.c

SUBJECTS += tests/stack/caller.c tests/stack/unusual.c
EXTRA_DIST += tests/stack/library.c tests/stack/library.h
tests/bin/stack/caller: SUBJECT_LIBS = -ldl
if !CPU_X86_64
tests/bin/stack/unusual: SUBJECT_FLAGS = -mno-outline-atomics
endif

NO_TABLES = -fno-asynchronous-unwind-tables -fno-unwind-tables
tests/bin/stack/usual.so: SUBJECT_FLAGS = -O2 -g
tests/bin/stack/debug-frame.so: SUBJECT_FLAGS = -O2 -g -fomit-frame-pointer $(NO_TABLES)
tests/bin/stack/framed.so: SUBJECT_FLAGS = -O2 -fno-omit-frame-pointer $(NO_TABLES)
tests/bin/stack/unoptimised.so: SUBJECT_FLAGS = -O0 $(NO_TABLES)
tests/bin/stack/bare.so: SUBJECT_FLAGS = -O2 -fomit-frame-pointer $(NO_TABLES)
STACK_PLUGINS = $(patsubst %,tests/bin/stack/%.so,usual debug-frame framed unoptimised bare)
check_DATA += $(STACK_PLUGINS)

$(STACK_PLUGINS): tests/stack/library.c tests/stack/library.h
	@$(MKDIR_P) $(@D)
	$(AM_V_CC)$(CC) -I$(srcdir)/tests $(WARNINGS) $(SUBJECT_FLAGS) -ffunction-sections \
		-Wl,--gc-sections -shared -fPIC -o $@ $<
