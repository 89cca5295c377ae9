lib_LTLIBRARIES = libdangle.la libdangle-preload.la

libdangle_la_CFLAGS = $(RUNTIME_CFLAGS)
libdangle_la_LDFLAGS = $(RUNTIME_LDFLAGS)
libdangle_la_LIBADD = $(RUNTIME_PARTS)
libdangle_la_SOURCES = shim/preload/no_heap.c

libdangle_preload_la_CFLAGS = $(RUNTIME_CFLAGS)
libdangle_preload_la_LDFLAGS = $(RUNTIME_LDFLAGS)
libdangle_preload_la_LIBADD = libheap.la $(RUNTIME_PARTS)
libdangle_preload_la_SOURCES = \
	shim/preload/binding.c shim/preload/binding.h \
	shim/preload/buffers.c shim/preload/buffers.h \
	shim/preload/descriptors.c shim/preload/descriptors.h \
	shim/preload/dispositions.c shim/preload/dispositions.h \
	shim/preload/dynamic.c shim/preload/dynamic.h \
	shim/preload/entry.h \
	shim/preload/fault.c shim/preload/fault.h \
	shim/preload/io.c \
	shim/preload/malloc.c \
	shim/preload/masks.c shim/preload/masks.h \
	shim/preload/operators.c \
	shim/preload/paging.c \
	shim/preload/pointers.c \
	shim/preload/processes.c shim/preload/processes.h \
	shim/preload/real.c shim/preload/real.h \
	shim/preload/signal_stack.c shim/preload/signal_stack.h \
	shim/preload/start.c shim/preload/start.h \
	shim/preload/syscall.c \
	shim/preload/threads.c
