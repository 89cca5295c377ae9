libdangle_preload_la_SOURCES += \
	shim/preload/providers/exceptions.c \
	shim/preload/providers/extensions.c \
	shim/preload/providers/loading.c shim/preload/providers/loading.h \
	shim/preload/providers/patch.c shim/preload/providers/patch.h \
	shim/preload/providers/wrappers.c shim/preload/providers/wrappers.h
