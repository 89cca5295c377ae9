libdangle_preload_la_SOURCES += \
	shim/preload/calls/buffers.c shim/preload/calls/buffers.h \
	shim/preload/calls/descriptors.c shim/preload/calls/descriptors.h \
	shim/preload/calls/io.c \
	shim/preload/calls/syscall.c
