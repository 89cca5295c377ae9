# What both preloaded libraries share with the launcher.
noinst_LTLIBRARIES += libchildren.la
libchildren_la_CFLAGS = $(RUNTIME_CFLAGS)
libchildren_la_SOURCES = \
	shim/preload/children/environment.c shim/preload/children/environment.h \
	shim/preload/children/escapes.c shim/preload/children/escapes.h \
	shim/preload/children/executable.c shim/preload/children/executable.h \
	shim/preload/children/run.c shim/preload/children/run.h \
	shim/preload/children/selection.c shim/preload/children/selection.h

libdangle_preload_la_LIBADD += libchildren.la
libdangle_preload_la_SOURCES += shim/preload/children/restart.c

# Given a .la, libtool would link every member, and so run every constructor.
lib_LTLIBRARIES += libdangle-follow.la
libdangle_follow_la_CFLAGS = $(RUNTIME_CFLAGS) -DONLY_FOLLOW
libdangle_follow_la_LDFLAGS = $(RUNTIME_LDFLAGS) -Wl,.libs/libreport.a,.libs/libbase.a \
	$(LIBS:-%=-Wl,-%)
libdangle_follow_la_LIBADD = libchildren.la
EXTRA_libdangle_follow_la_DEPENDENCIES = libreport.la libbase.la
libdangle_follow_la_SOURCES = shim/preload/children/follow.c shim/preload/children/restart.c
