libdangle_preload_la_SOURCES += \
	shim/preload/calls/buffers.c shim/preload/calls/buffers.h \
	shim/preload/calls/descriptors.c shim/preload/calls/descriptors.h \
	shim/preload/calls/diversion.c shim/preload/calls/diversion.h \
	shim/preload/calls/exec.c shim/preload/calls/exec.h \
	shim/preload/calls/extent.c shim/preload/calls/extent.h \
	shim/preload/calls/format.c shim/preload/calls/format.h \
	shim/preload/calls/kernel.c shim/preload/calls/kernel.h \
	shim/preload/calls/printing.c \
	shim/preload/calls/requests.c shim/preload/calls/requests.h \
	shim/preload/calls/rules.h \
	shim/preload/calls/seccomp.c shim/preload/calls/seccomp.h \
	shim/preload/calls/stream_buffers.c \
	shim/preload/calls/streams.c \
	shim/preload/calls/strings.c shim/preload/calls/strings.def \
	shim/preload/calls/syscall.c \
	shim/preload/calls/table.def \
	shim/preload/calls/wrappers.c
libdangle_preload_la_LDFLAGS += -Wl,--version-script=$(srcdir)/shim/preload/calls/versions.map
EXTRA_DIST += shim/preload/calls/versions.map
