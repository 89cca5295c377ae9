# Each folder of shim has one here, whose Criterion suite is tests/bin/FOLDER-suite.
SUITES =
if HAVE_CRITERION
check_PROGRAMS += $(SUITES)
TESTS += $(SUITES)
endif
SUITE_CPPFLAGS = $(AM_CPPFLAGS) $(CRITERION_CFLAGS) $(JANSSON_CFLAGS) -I$(srcdir)/tests \
	$(INSTALL_DIRECTORIES) -DBUILD_DIR='"$(abs_builddir)"' -DSOURCE_DIR='"$(abs_srcdir)"'
SUITE_LIBS = libtestsupport.la $(CRITERION_LIBS) $(JANSSON_LIBS)

check_LTLIBRARIES = libtestsupport.la
libtestsupport_la_CPPFLAGS = $(SUITE_CPPFLAGS)
libtestsupport_la_SOURCES = \
	tests/support/reports.c tests/support/reports.h \
	tests/support/run.c tests/support/run.h \
	tests/support/trial.c tests/support/trial.h

# The programs that the suites run. tests/X.c or tests/X.cc listed here becomes tests/bin/X.
# They ignore CFLAGS: an optimiser would remove their deliberate bugs. Set SUBJECT_FLAGS or
# SUBJECT_LIBS on a target that needs more.
SUBJECTS = tests/demo.c
SUBJECT_COMMON = -D_GNU_SOURCE -I$(srcdir)/include -I$(srcdir)/shim -I$(srcdir)/tests -g -O0 -fno-builtin \
	-U_FORTIFY_SOURCE -pthread $(WARNINGS)
BESIDE = -Wl,-rpath,'$$ORIGIN'
LINK_BUILT = -L.libs -Wl,-rpath,$(abs_builddir)/.libs

SUBJECT_ARGUMENTS = $(SUBJECT_COMMON) $(SUBJECT_FLAGS) -o $@ $< $(SUBJECT_LIBS) $(OTHER_GLIBC) $(LIBS)
BUILD_C = $(AM_V_CC)$(MKDIR_P) $(@D) && $(CC) -std=gnu11 $(SUBJECT_ARGUMENTS)
BUILD_CXX = $(AM_V_CXX)$(MKDIR_P) $(@D) && $(CXX) -std=gnu++17 $(SUBJECT_ARGUMENTS)

tests/bin/%: tests/%.c
	$(BUILD_C)

tests/bin/%: tests/%.cc
	$(BUILD_CXX)

# Every tests/*/programs/X.c or X.cc is a set of scenarios, and becomes tests/bin/programs/X.
SCENARIOS = tests/bin/programs
SCENARIO_FILES = $(wildcard $(srcdir)/tests/*/programs/*.c $(srcdir)/tests/*/programs/*.cc)
SCENARIO_BINARIES = $(addprefix $(SCENARIOS)/,$(basename $(notdir $(SCENARIO_FILES))))
check_DATA += $(SCENARIO_BINARIES)
EXTRA_DIST += $(SCENARIO_FILES) tests/support/programs.clang-tidy tests/support/refuse.h \
	tests/support/scenario.h

# scripts/guests builds them again with other values of SCENARIOS and OTHER_GLIBC.
scenarios: $(SCENARIO_BINARIES) $(PLUGINS) $(SCENARIOS)/references-linked

.SECONDEXPANSION:
$(SCENARIO_BINARIES): $(SCENARIOS)/%: \
		$$(wildcard $(srcdir)/tests/*/programs/$$*.c $(srcdir)/tests/*/programs/$$*.cc) \
		tests/support/scenario.h
	$(if $(filter %.cc,$<),$(BUILD_CXX),$(BUILD_C))

check_DATA += $(patsubst tests/%,tests/bin/%,$(basename $(SUBJECTS)))
EXTRA_DIST += $(SUBJECTS) $(wildcard $(srcdir)/tests/*/packages)

include tests/arch/local.mk
include tests/base/local.mk
include tests/pages/local.mk
include tests/elf/local.mk
include tests/quirks/local.mk
include tests/stack/local.mk
include tests/stop/local.mk
include tests/report/local.mk
include tests/heap/local.mk
include tests/scan/local.mk
include tests/api/local.mk
include tests/launch/local.mk
include tests/intercept/local.mk
include tests/tools/local.mk
include tests/bench/local.mk

if !HAVE_CRITERION
check_DATA += criterion-is-missing
criterion-is-missing:
	@echo 'make check needs Criterion: install libcriterion-dev and run configure again' >&2; false
endif

clean-local:
	rm -rf tests/bin
