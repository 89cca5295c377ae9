if HAVE_CRITERION
check_PROGRAMS += tests/bin/calls-suite
TESTS += tests/bin/calls-suite
endif
tests_bin_calls_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_calls_suite_LDADD = libbase.la $(SUITE_LIBS)
tests_bin_calls_suite_SOURCES = \
	tests/calls/calls_test.c \
	tests/calls/own_test.c \
	tests/calls/symbols_test.c \
	tests/preload/subject.c

CALLERS = \
	tests/calls/programs/confined.c \
	tests/calls/programs/correct.c \
	tests/calls/programs/kept.c \
	tests/calls/programs/kernel.c \
	tests/calls/programs/library.c \
	tests/calls/programs/wrapped.c
SUBJECTS += $(CALLERS)
EXTRA_DIST += tests/calls/programs/trial.h tests/calls/programs/wrapper.c
$(CALLERS:tests/%.c=tests/bin/%): tests/calls/programs/trial.h tests/preload/programs/scenario.h

check_DATA += tests/bin/calls/wrapper.so
tests/bin/calls/wrapper.so: tests/calls/programs/wrapper.c
	@$(MKDIR_P) $(@D)
	$(AM_V_CC)$(CC) $(SUBJECT_COMMON) -shared -fPIC -Wl,-z,now -o $@ $< -ldl
