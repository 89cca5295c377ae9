libhandle_la_SOURCES += \
	shim/zone/area.c shim/zone/area.h \
	shim/zone/boundary.c \
	shim/zone/buddy.c \
	shim/zone/bump.c \
	shim/zone/create.c \
	shim/zone/mediator.c shim/zone/mediator.h \
	shim/zone/sparse.c shim/zone/sparse.h \
	shim/zone/strategy.h \
	shim/zone/zone.c shim/zone/zone.h
