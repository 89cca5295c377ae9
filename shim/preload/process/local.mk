libdangle_preload_la_SOURCES += \
	shim/preload/process/exit.c \
	shim/preload/process/fork_instant.c shim/preload/process/fork_instant.h \
	shim/preload/process/processes.c shim/preload/process/processes.h
