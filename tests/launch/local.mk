SUITES += tests/bin/launch-suite
tests_bin_launch_suite_CPPFLAGS = $(SUITE_CPPFLAGS) -DPKGCONFIGDIR='"$(pkgconfigdir)"'
tests_bin_launch_suite_LDADD = $(TOOL_LIBS) $(SUITE_LIBS)
tests_bin_launch_suite_SOURCES = \
	tests/launch/children_test.c \
	tests/launch/launcher_test.c \
	tests/launch/linking_test.c \
	tests/launch/tutorial_test.c \
	tests/launch/user.c tests/launch/user.h

SUBJECTS += tests/launch/confine.c tests/launch/greeter.c tests/launch/probe.c \
	tests/launch/static.c
tests/bin/launch/static: SUBJECT_FLAGS = -static
tests/bin/launch/greeter: SUBJECT_FLAGS = -shared -fPIC

# A copy installed under a prefix that no tool searches by itself.
INSTALLED = $(abs_builddir)/tests/bin/launch/installed
check_DATA += tests/bin/launch/installed/done
tests/bin/launch/installed/done: $(bin_PROGRAMS) $(lib_LTLIBRARIES) $(pkgconfig_DATA) $(cmake_DATA)
	$(AM_V_GEN)rm -rf $(@D) && $(MKDIR_P) $(@D)
	@$(MAKE) install DESTDIR='$(INSTALLED)' >$@.log 2>&1 || { cat $@.log; false; }
	@sed -i -E "s|^([a-z_]+='?)/|\1$(INSTALLED)/|" '$(INSTALLED)$(pkgconfigdir)'/*.pc \
		'$(INSTALLED)$(libdir)'/*.la
	@touch $@

check_DATA += tests/bin/launch/static-pie
tests/bin/launch/static-pie: tests/launch/static.c
	@$(MKDIR_P) $(@D)
	$(AM_V_CC)$(CC) -fPIE -static-pie -o $@ $<
