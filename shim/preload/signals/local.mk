libdangle_preload_la_SOURCES += \
	shim/preload/signals/dispositions.c shim/preload/signals/dispositions.h \
	shim/preload/signals/fault.c shim/preload/signals/fault.h \
	shim/preload/signals/masks.c shim/preload/signals/masks.h \
	shim/preload/signals/signal_stack.c shim/preload/signals/signal_stack.h
