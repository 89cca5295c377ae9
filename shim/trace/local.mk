noinst_LTLIBRARIES += libtrace.la
libtrace_la_CFLAGS = $(RUNTIME_CFLAGS)
libtrace_la_SOURCES = \
	shim/base/compat.h \
	shim/trace/depot.c shim/trace/depot.h \
	shim/trace/dynamic.c shim/trace/dynamic.h \
	shim/trace/loaded.c shim/trace/loaded.h \
	shim/trace/memo.c shim/trace/memo.h \
	shim/trace/module.c shim/trace/module.h \
	shim/trace/readable.c shim/trace/readable.h \
	shim/trace/site.c shim/trace/site.h \
	shim/trace/stack.c shim/trace/stack.h \
	shim/trace/thread.c shim/trace/thread.h \
	shim/trace/unwinder.c shim/trace/unwinder.h
