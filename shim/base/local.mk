noinst_LTLIBRARIES += libbase.la
libbase_la_CFLAGS = $(RUNTIME_CFLAGS)
libbase_la_LIBADD = libarch.la
libbase_la_SOURCES = \
	shim/base/array.h \
	shim/base/compat.h \
	shim/base/filter.c shim/base/filter.h \
	shim/base/fork_steps.c shim/base/fork_steps.h \
	shim/base/held_file.c shim/base/held_file.h \
	shim/base/isolate.c shim/base/isolate.h \
	shim/base/lock.c shim/base/lock.h \
	shim/base/map_probe.c shim/base/map_probe.h \
	shim/base/maps.c shim/base/maps.h \
	shim/base/memory.c shim/base/memory.h \
	shim/base/meta.c shim/base/meta.h \
	shim/base/notice.c shim/base/notice.h \
	shim/base/options.c shim/base/options.def shim/base/options.h \
	shim/base/own_strings.c \
	shim/base/sandbox.c shim/base/sandbox.h \
	shim/base/settings.c shim/base/settings.h \
	shim/base/sys.c shim/base/sys.h \
	shim/base/text.c shim/base/text.h \
	shim/base/util.h \
	shim/base/variables.h \
	shim/base/wordmap.c shim/base/wordmap.h
