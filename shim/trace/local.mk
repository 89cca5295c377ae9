noinst_LTLIBRARIES += libtrace.la
libtrace_la_CFLAGS = $(RUNTIME_CFLAGS)
libtrace_la_CPPFLAGS = $(AM_CPPFLAGS) -DUNWIND_DIRECTORY='"$(UNWIND_DIRECTORY)"'
libtrace_la_SOURCES = \
	shim/base/compat.h \
	shim/trace/cfi.c shim/trace/cfi.h \
	shim/trace/debug_frame.c shim/trace/debug_frame.h \
	shim/trace/depot.c shim/trace/depot.h \
	shim/trace/dynamic.c shim/trace/dynamic.h \
	shim/trace/epilogue.c shim/trace/epilogue.h \
	shim/trace/loaded.c shim/trace/loaded.h \
	shim/trace/memo.c shim/trace/memo.h \
	shim/trace/module.c shim/trace/module.h \
	shim/trace/private_library.c shim/trace/private_library.h \
	shim/trace/readable.c shim/trace/readable.h \
	shim/trace/rule.c shim/trace/rule.h \
	shim/trace/site.c shim/trace/site.h \
	shim/trace/stack.c shim/trace/stack.h \
	shim/trace/stored_stack.h \
	shim/trace/thread.c shim/trace/thread.h \
	shim/trace/unwinder.c shim/trace/unwinder.h
