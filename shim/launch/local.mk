# What both preloaded libraries share with the launcher.
noinst_LTLIBRARIES += liblaunch.la
liblaunch_la_CFLAGS = $(RUNTIME_CFLAGS)
liblaunch_la_SOURCES = \
	shim/launch/environment.c shim/launch/environment.h \
	shim/launch/escapes.c shim/launch/escapes.h \
	shim/launch/executable.c shim/launch/executable.h \
	shim/launch/run.c shim/launch/run.h \
	shim/launch/selection.c shim/launch/selection.h

# Given a .la, libtool would link every member, and so run every constructor.
lib_LTLIBRARIES += libdangle-follow.la
libdangle_follow_la_CFLAGS = $(RUNTIME_CFLAGS) -DONLY_FOLLOW
libdangle_follow_la_LDFLAGS = $(RUNTIME_LDFLAGS) \
	-Wl,.libs/libreport.a,.libs/libmodules.a,.libs/libbase.a $(LIBS:-%=-Wl,-%)
libdangle_follow_la_LIBADD = liblaunch.la
EXTRA_libdangle_follow_la_DEPENDENCIES = libreport.la libmodules.la libbase.la
libdangle_follow_la_SOURCES = shim/launch/follow.c shim/launch/restart.c shim/launch/restart.h
