
SUBJECTS += tests/runners/confine.c tests/runners/greeter.c tests/runners/probe.c
tests/bin/runners/greeter: SUBJECT_FLAGS = -shared -fPIC

# A copy installed under a prefix that no tool searches by itself.
INSTALLED = $(abs_builddir)/tests/bin/runners/installed
check_DATA += tests/bin/runners/installed/done
tests/bin/runners/installed/done: $(bin_PROGRAMS) $(lib_LTLIBRARIES) $(pkgconfig_DATA) $(cmake_DATA)
	$(AM_V_GEN)rm -rf $(@D) && $(MKDIR_P) $(@D)
	@$(MAKE) install DESTDIR='$(INSTALLED)' >$@.log 2>&1 || { cat $@.log; false; }
	@sed -i -E "s|^([a-z_]+='?)/|\1$(INSTALLED)/|" '$(INSTALLED)$(pkgconfigdir)'/*.pc \
		'$(INSTALLED)$(libdir)'/*.la
	@touch $@

if HAVE_CRITERION
check_PROGRAMS += tests/bin/runners-suite
TESTS += tests/bin/runners-suite
endif
tests_bin_runners_suite_CPPFLAGS = $(SUITE_CPPFLAGS) $(JANSSON_CFLAGS) $(INSTALL_DIRECTORIES) \
	-DPKGCONFIGDIR='"$(pkgconfigdir)"'
tests_bin_runners_suite_LDADD = $(TOOL_LIBS) $(SUITE_LIBS) $(JANSSON_LIBS)
tests_bin_runners_suite_SOURCES = \
	tests/report/common.c tests/report/common.h \
	tests/runners/children_test.c \
	tests/runners/linking_test.c \
	tests/runners/tutorial_test.c \
	tests/runners/user.c tests/runners/user.h
