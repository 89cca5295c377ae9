noinst_LTLIBRARIES += libstack.la
libstack_la_CFLAGS = $(RUNTIME_CFLAGS)
libstack_la_CPPFLAGS = $(AM_CPPFLAGS) -DUNWIND_DIRECTORY='"$(UNWIND_DIRECTORY)"'
libstack_la_SOURCES = \
	shim/stack/cfi.c shim/stack/cfi.h \
	shim/stack/debug_frame.c shim/stack/debug_frame.h \
	shim/stack/depot.c shim/stack/depot.h \
	shim/stack/epilogue.c shim/stack/epilogue.h \
	shim/stack/memo.c shim/stack/memo.h \
	shim/stack/readable.c shim/stack/readable.h \
	shim/stack/rule.c shim/stack/rule.h \
	shim/stack/site.c shim/stack/site.h \
	shim/stack/stack.c shim/stack/stack.h \
	shim/stack/stored_stack.h \
	shim/stack/thread.c shim/stack/thread.h \
	shim/stack/unwinder.c shim/stack/unwinder.h
