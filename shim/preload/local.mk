lib_LTLIBRARIES = libdangle.la

libdangle_la_SOURCES =
libdangle_la_LIBADD = $(RUNTIME_PARTS)
libdangle_la_LDFLAGS = $(RUNTIME_LDFLAGS)
