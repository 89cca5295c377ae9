if HAVE_CRITERION
check_PROGRAMS += tests/bin/preload-suite
TESTS += tests/bin/preload-suite
endif
tests_bin_preload_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_preload_suite_LDADD = $(SUITE_LIBS)
tests_bin_preload_suite_SOURCES = \
	tests/preload/subject.c tests/preload/subject.h \
	tests/preload/adaptive_test.c \
	tests/preload/bounds_test.c \
	tests/preload/bugs_test.c \
	tests/preload/limits_test.c \
	tests/preload/modes_test.c \
	tests/preload/queries_test.c \
	tests/preload/settings_test.c

SCENARIO_FILES = \
	tests/preload/programs/bounds.c \
	tests/preload/programs/buffers.c \
	tests/preload/programs/copies.c \
	tests/preload/programs/dangling.c \
	tests/preload/programs/descriptors.c \
	tests/preload/programs/interface.c \
	tests/preload/programs/leaks.c \
	tests/preload/programs/limits.c \
	tests/preload/programs/loader.c \
	tests/preload/programs/mismatch.cc \
	tests/preload/programs/misuse.c \
	tests/preload/programs/operators.cc \
	tests/preload/programs/own_malloc.c \
	tests/preload/programs/pages.c \
	tests/preload/programs/paths.c \
	tests/preload/programs/processes.c \
	tests/preload/programs/references.c \
	tests/preload/programs/replaced.cc \
	tests/preload/programs/sandbox.c \
	tests/preload/programs/signals.c \
	tests/preload/programs/stock.c
SUBJECTS += $(SCENARIO_FILES)
EXTRA_DIST += tests/preload/programs/refuse.h tests/preload/programs/scenario.h \
	tests/preload/plugins/plugin.h \
	tests/preload/plugins/plain.c tests/preload/plugins/cxx.cc

SCENARIOS = tests/bin/preload/programs
$(patsubst tests/%,tests/bin/%,$(basename $(SCENARIO_FILES))): tests/preload/programs/scenario.h

$(SCENARIOS)/leaks $(SCENARIOS)/references: libdangle.la
$(SCENARIOS)/leaks $(SCENARIOS)/references: private SUBJECT_LIBS = $(LINK_BUILT) -ldangle
$(SCENARIOS)/loader: SUBJECT_LIBS = -Wl,-rpath,'$$ORIGIN'
$(SCENARIOS)/operators: SUBJECT_LIBS = -Wl,-rpath,'$$ORIGIN' -fsized-deallocation
$(SCENARIOS)/mismatch: SUBJECT_FLAGS = -fsized-deallocation
# It leaves out the sized delete on purpose, which GCC warns of.
$(SCENARIOS)/replaced: SUBJECT_FLAGS = -fsized-deallocation -w
# Lazy binding alone would overflow the small stacks.
$(SCENARIOS)/signals: SUBJECT_LIBS = -Wl,-z,now

PLUGINS = $(SCENARIOS)/plain.so $(SCENARIOS)/twin.so $(SCENARIOS)/cxx.so $(SCENARIOS)/sealed.so
check_DATA += $(PLUGINS) $(SCENARIOS)/references-linked

$(SCENARIOS)/twin.so: SUBJECT_FLAGS = -Dplugin_allocate=twin_allocate
$(SCENARIOS)/plain.so $(SCENARIOS)/twin.so: tests/preload/plugins/plain.c
	@$(MKDIR_P) $(@D)
	$(AM_V_CC)$(CC) $(SUBJECT_COMMON) $(SUBJECT_FLAGS) -shared -fPIC -o $@ $<

$(SCENARIOS)/sealed.so: SUBJECT_FLAGS = -static-libstdc++ -Wl,--exclude-libs,ALL
$(SCENARIOS)/cxx.so $(SCENARIOS)/sealed.so: tests/preload/plugins/cxx.cc
	@$(MKDIR_P) $(@D)
	$(AM_V_CXX)$(CXX) $(SUBJECT_COMMON) $(SUBJECT_FLAGS) -shared -fPIC -o $@ $<

$(SCENARIOS)/references-linked: tests/preload/programs/references.c $(lib_LTLIBRARIES)
	@$(MKDIR_P) $(@D)
	$(AM_V_CC)$(CC) $(SUBJECT_COMMON) -o $@ $< $(LINK_BUILT) -Wl,--no-as-needed -ldangle \
		-ldangle-preload
