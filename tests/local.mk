# Criterion suites are check_PROGRAMS named tests/bin/*-suite, built with these.
SUITE_CPPFLAGS = $(AM_CPPFLAGS) $(CRITERION_CFLAGS) -I$(srcdir)/tests \
	-DBUILD_DIR='"$(abs_builddir)"' -DSOURCE_DIR='"$(abs_srcdir)"'
SUITE_LIBS = libtestsupport.la $(CRITERION_LIBS)

check_LTLIBRARIES = libtestsupport.la
libtestsupport_la_CPPFLAGS = $(SUITE_CPPFLAGS)
libtestsupport_la_SOURCES = tests/support/run.c tests/support/run.h

# The programs that the suites run. tests/X.c or tests/X.cc listed here becomes tests/bin/X.
# They ignore CFLAGS: an optimiser would remove their deliberate bugs. Set SUBJECT_FLAGS or
# SUBJECT_LIBS on a target that needs more.
SUBJECTS = tests/demo.c
SUBJECT_COMMON = -D_GNU_SOURCE -I$(srcdir)/include -I$(srcdir)/shim -I$(srcdir)/tests -g -O0 -fno-builtin \
	-U_FORTIFY_SOURCE -pthread $(WARNINGS)
LINK_BUILT = -L.libs -Wl,-rpath,$(abs_builddir)/.libs

tests/bin/%: tests/%.c
	@$(MKDIR_P) $(@D)
	$(AM_V_CC)$(CC) -std=gnu11 $(SUBJECT_COMMON) $(SUBJECT_FLAGS) -o $@ $< $(SUBJECT_LIBS) $(LIBS)

tests/bin/%: tests/%.cc
	@$(MKDIR_P) $(@D)
	$(AM_V_CXX)$(CXX) -std=gnu++17 $(SUBJECT_COMMON) $(SUBJECT_FLAGS) -o $@ $< $(SUBJECT_LIBS) $(LIBS)

check_DATA += $(patsubst tests/%,tests/bin/%,$(basename $(SUBJECTS)))
EXTRA_DIST += $(SUBJECTS) $(wildcard $(srcdir)/tests/*/packages)

include tests/bench/local.mk
include tests/handle/local.mk
include tests/report/local.mk
include tests/preload/local.mk
include tests/unit/local.mk
include tests/calls/local.mk
include tests/process/local.mk
include tests/runners/local.mk
include tests/signals/local.mk
include tests/stacks/local.mk
include tests/valgrind/local.mk

if !HAVE_CRITERION
check_DATA += criterion-is-missing
criterion-is-missing:
	@echo 'make check needs Criterion: install libcriterion-dev and run configure again' >&2; false
endif

clean-local:
	rm -rf tests/bin
