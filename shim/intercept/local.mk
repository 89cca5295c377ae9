lib_LTLIBRARIES += libdangle-preload.la
libdangle_preload_la_CFLAGS = $(RUNTIME_CFLAGS)
libdangle_preload_la_LDFLAGS = $(RUNTIME_LDFLAGS) \
	-Wl,--version-script=$(srcdir)/shim/intercept/calls/versions.map
libdangle_preload_la_LIBADD = libscan.la libheap.la libstop.la libpages.la $(RUNTIME_PARTS) \
	liblaunch.la
EXTRA_DIST += shim/intercept/calls/versions.map
libdangle_preload_la_SOURCES = \
	shim/api/guards.c shim/api/guards.h \
	shim/api/inspect_heap.c shim/api/inspect_heap.h \
	shim/api/pointers.c \
	shim/api/with_heap.c \
	shim/intercept/bare_exit.c shim/intercept/bare_exit.h \
	shim/intercept/client.h \
	shim/intercept/entry.h \
	shim/intercept/exit.c shim/intercept/exit.h \
	shim/intercept/export.h \
	shim/intercept/fork.c shim/intercept/fork.h \
	shim/intercept/fork_instant.c shim/intercept/fork_instant.h \
	shim/intercept/init.c shim/intercept/init.h \
	shim/intercept/malloc.c \
	shim/intercept/operators.c \
	shim/intercept/paging.c \
	shim/intercept/steps.h \
	shim/intercept/threads.c \
	shim/launch/restart.c shim/launch/restart.h \
	shim/intercept/calls/aio.c \
	shim/intercept/calls/buffers.c shim/intercept/calls/buffers.h \
	shim/intercept/calls/child_environment.c shim/intercept/calls/child_environment.h \
	shim/intercept/calls/descriptors.c shim/intercept/calls/descriptors.h \
	shim/intercept/calls/diversion.c shim/intercept/calls/diversion.h \
	shim/intercept/calls/exec.c shim/intercept/calls/exec.h \
	shim/intercept/calls/extent.c shim/intercept/calls/extent.h \
	shim/intercept/calls/kernel.c shim/intercept/calls/kernel.h \
	shim/intercept/calls/libc_wrappers.c \
	shim/intercept/calls/parameters.c shim/intercept/calls/parameters.h \
	shim/intercept/calls/printf_format.c shim/intercept/calls/printf_format.h \
	shim/intercept/calls/printing.c \
	shim/intercept/calls/requests.c shim/intercept/calls/requests.h \
	shim/intercept/calls/seccomp.c shim/intercept/calls/seccomp.h \
	shim/intercept/calls/stream_buffers.c \
	shim/intercept/calls/streams.c \
	shim/intercept/calls/strings.c shim/intercept/calls/strings.def \
	shim/intercept/calls/syscall.c \
	shim/intercept/calls/system_calls.def \
	shim/intercept/calls/vocabulary.h \
	shim/intercept/memcheck/client_requests.c \
	shim/intercept/memcheck/mempools.c shim/intercept/memcheck/mempools.h \
	shim/intercept/memcheck/open_files.c \
	shim/intercept/providers/exceptions.c \
	shim/intercept/providers/extensions.c \
	shim/intercept/providers/loading.c shim/intercept/providers/loading.h \
	shim/intercept/providers/own_malloc.c shim/intercept/providers/own_malloc.h \
	shim/intercept/signals/actions.c shim/intercept/signals/actions.h \
	shim/intercept/signals/crash.c shim/intercept/signals/crash.h \
	shim/intercept/signals/dispositions.c shim/intercept/signals/dispositions.h \
	shim/intercept/signals/jumps.c \
	shim/intercept/signals/leak_signal.c shim/intercept/signals/leak_signal.h \
	shim/intercept/signals/lent_stacks.c shim/intercept/signals/lent_stacks.h \
	shim/intercept/signals/masks.c shim/intercept/signals/masks.h \
	shim/intercept/signals/signal_stack.c shim/intercept/signals/signal_stack.h \
	shim/intercept/signals/step.c shim/intercept/signals/step.h \
	shim/intercept/signals/trap.c shim/intercept/signals/trap.h \
	shim/intercept/signals/waits.c shim/intercept/signals/waits.h
