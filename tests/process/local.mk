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
