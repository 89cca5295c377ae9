noinst_LTLIBRARIES += libpages.la
libpages_la_CFLAGS = $(RUNTIME_CFLAGS)
libpages_la_SOURCES = \
	shim/pages/directory.c shim/pages/directory.h \
	shim/pages/limits.c shim/pages/limits.h \
	shim/pages/region.c shim/pages/region.h \
	shim/pages/revoke.c shim/pages/revoke.h \
	shim/pages/uffd.c shim/pages/uffd.h
