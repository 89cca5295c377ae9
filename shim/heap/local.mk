noinst_LTLIBRARIES += libheap.la
libheap_la_CFLAGS = $(RUNTIME_CFLAGS)
libheap_la_SOURCES = \
	shim/heap/blame.c shim/heap/blame.h \
	shim/heap/block.h \
	shim/heap/bounds.c shim/heap/bounds.h \
	shim/heap/diagnose.c shim/heap/diagnose.h \
	shim/heap/emergency.c shim/heap/emergency.h \
	shim/heap/focus.c shim/heap/focus.h \
	shim/heap/heap.c shim/heap/heap.h \
	shim/heap/history.c shim/heap/history.h \
	shim/heap/misuse.c shim/heap/misuse.h \
	shim/heap/mlockall.c shim/heap/mlockall.h \
	shim/heap/paths.c shim/heap/paths.h \
	shim/heap/pattern.c shim/heap/pattern.h \
	shim/heap/placement.c shim/heap/placement.h \
	shim/heap/policy.c shim/heap/policy.h \
	shim/heap/providers.c shim/heap/providers.h \
	shim/heap/scratch.c shim/heap/scratch.h \
	shim/heap/stats.c shim/heap/stats.h \
	shim/heap/stores.c shim/heap/stores.h \
	shim/heap/thread_state.c shim/heap/thread_state.h \
	shim/heap/usage.c shim/heap/usage.h

libheap_la_SOURCES += \
	shim/heap/fenced/fenced.c shim/heap/fenced/fenced.h \
	shim/heap/fenced/plots.c shim/heap/fenced/plots.h \
	shim/heap/fenced/remains.c shim/heap/fenced/remains.h \
	shim/heap/fenced/stock.c shim/heap/fenced/stock.h

libheap_la_SOURCES += \
	shim/heap/aliased/arena.c shim/heap/aliased/arena.h \
	shim/heap/aliased/bin.c shim/heap/aliased/bin.h \
	shim/heap/aliased/shape.c shim/heap/aliased/shape.h \
	shim/heap/aliased/slab.c shim/heap/aliased/slab.h \
	shim/heap/aliased/snapshot.c shim/heap/aliased/snapshot.h \
	shim/heap/aliased/view.c shim/heap/aliased/view.h \
	shim/heap/aliased/view_pages.c shim/heap/aliased/view_pages.h \
	shim/heap/aliased/window.c shim/heap/aliased/window.h

libheap_la_SOURCES += \
	shim/heap/unguarded/cache.c shim/heap/unguarded/cache.h \
	shim/heap/unguarded/slot.h \
	shim/heap/unguarded/span.c shim/heap/unguarded/span.h \
	shim/heap/unguarded/unguarded.c shim/heap/unguarded/unguarded.h
