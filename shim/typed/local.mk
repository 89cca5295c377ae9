libhandle_la_SOURCES += \
	shim/typed/allocate.c \
	shim/typed/assign.c shim/typed/assign.h \
	shim/typed/collect.c shim/typed/collect.h \
	shim/typed/count.c shim/typed/count.h \
	shim/typed/field.c shim/typed/field.h \
	shim/typed/kill.c shim/typed/kill.h \
	shim/typed/library_end.c \
	shim/typed/loss.c shim/typed/loss.h \
	shim/typed/move.c shim/typed/move.h \
	shim/typed/procedure.c shim/typed/procedure.h \
	shim/typed/release.c shim/typed/release.h \
	shim/typed/roots.c shim/typed/roots.h \
	shim/typed/scope.c \
	shim/typed/teardown.c shim/typed/teardown.h \
	shim/typed/type.c shim/typed/type.h
