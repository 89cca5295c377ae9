libdangle_preload_la_SOURCES += \
	shim/arch/divert.h shim/arch/aarch64/divert.h shim/arch/x86_64/divert.h \
	shim/arch/register_names.h \
	shim/preload/signals/actions.c shim/preload/signals/actions.h \
	shim/preload/signals/crash.c shim/preload/signals/crash.h \
	shim/preload/signals/dispositions.c shim/preload/signals/dispositions.h \
	shim/preload/signals/fault.c shim/preload/signals/fault.h \
	shim/preload/signals/helpers.c shim/preload/signals/helpers.h \
	shim/preload/signals/jumps.c \
	shim/preload/signals/lent_stacks.c shim/preload/signals/lent_stacks.h \
	shim/preload/signals/masks.c shim/preload/signals/masks.h \
	shim/preload/signals/signal_stack.c shim/preload/signals/signal_stack.h \
	shim/preload/signals/step.c shim/preload/signals/step.h \
	shim/preload/signals/waits.c shim/preload/signals/waits.h
include shim/preload/providers/local.mk
