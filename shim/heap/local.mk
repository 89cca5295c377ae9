noinst_LTLIBRARIES += libheap.la
libheap_la_CFLAGS = $(RUNTIME_CFLAGS)
libheap_la_SOURCES = \
	shim/heap/block.h \
	shim/heap/bounds.c \
	shim/heap/culprit.c shim/heap/culprit.h \
	shim/heap/diagnose.c shim/heap/diagnose.h \
	shim/heap/emergency.c shim/heap/emergency.h \
	shim/heap/fill.c shim/heap/fill.h \
	shim/heap/focus.c shim/heap/focus.h \
	shim/heap/heap.c shim/heap/heap.h \
	shim/heap/history.c shim/heap/history.h \
	shim/heap/misuse.c shim/heap/misuse.h \
	shim/heap/owner.h \
	shim/heap/paging.c \
	shim/heap/paths.c shim/heap/paths.h \
	shim/heap/pattern.c shim/heap/pattern.h \
	shim/heap/placement.c shim/heap/placement.h \
	shim/heap/policy.c shim/heap/policy.h \
	shim/heap/pools.c shim/heap/pools.h \
	shim/heap/providers.c shim/heap/providers.h \
	shim/heap/range_tree.c shim/heap/range_tree.h \
	shim/heap/scratch.c shim/heap/scratch.h \
	shim/heap/stats.c \
	shim/heap/store.h \
	shim/heap/stores.c shim/heap/stores.h \
	shim/heap/thread_state.c shim/heap/thread_state.h \
	shim/heap/unset.c shim/heap/unset.h \
	shim/heap/upkeep.c shim/heap/upkeep.h \
	shim/heap/usage.c shim/heap/usage.h \
	shim/heap/aliased/arena.c shim/heap/aliased/arena.h \
	shim/heap/aliased/bin.c shim/heap/aliased/bin.h \
	shim/heap/aliased/shape.c shim/heap/aliased/shape.h \
	shim/heap/aliased/slab.c shim/heap/aliased/slab.h \
	shim/heap/aliased/snapshot.c \
	shim/heap/aliased/view.c shim/heap/aliased/view.h \
	shim/heap/aliased/view_pages.c shim/heap/aliased/view_pages.h \
	shim/heap/aliased/window.c shim/heap/aliased/window.h \
	shim/heap/fenced/fenced.c shim/heap/fenced/fenced.h \
	shim/heap/fenced/free_list.c shim/heap/fenced/free_list.h \
	shim/heap/fenced/page_run.c shim/heap/fenced/page_run.h \
	shim/heap/fenced/remains.c shim/heap/fenced/remains.h \
	shim/heap/unguarded/cache.c shim/heap/unguarded/cache.h \
	shim/heap/unguarded/slot.h \
	shim/heap/unguarded/span.c shim/heap/unguarded/span.h \
	shim/heap/unguarded/unguarded.c shim/heap/unguarded/unguarded.h
