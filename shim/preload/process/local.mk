libdangle_preload_la_SOURCES += \
	shim/preload/process/exit.c \
	shim/preload/process/processes.c shim/preload/process/processes.h
