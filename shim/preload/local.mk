lib_LTLIBRARIES = libdangle.la libdangle-preload.la

libdangle_la_CFLAGS = $(RUNTIME_CFLAGS)
libdangle_la_LDFLAGS = $(RUNTIME_LDFLAGS)
libdangle_la_LIBADD = $(RUNTIME_PARTS)
libdangle_la_SOURCES = shim/preload/without_preload.c

libdangle_preload_la_CFLAGS = $(RUNTIME_CFLAGS)
libdangle_preload_la_LDFLAGS = $(RUNTIME_LDFLAGS)
libdangle_preload_la_LIBADD = libleak.la libheap.la libpages.la $(RUNTIME_PARTS)
libdangle_preload_la_SOURCES = \
	shim/preload/binding.c shim/preload/binding.h \
	shim/preload/entry.h \
	shim/preload/malloc.c \
	shim/preload/next_symbol.h \
	shim/preload/operators.c \
	shim/preload/paging.c \
	shim/preload/pointers.c \
	shim/preload/start.c shim/preload/start.h \
	shim/preload/threads.c

include shim/preload/calls/local.mk
include shim/preload/process/local.mk
include shim/preload/signals/local.mk
