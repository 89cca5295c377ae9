noinst_LTLIBRARIES += libleak.la
libleak_la_CFLAGS = $(RUNTIME_CFLAGS)
libleak_la_SOURCES = \
	shim/arch/interrupted.h shim/arch/aarch64/interrupted.h shim/arch/x86_64/interrupted.h \
	shim/base/holds_roots.h \
	shim/leak/interruption.c shim/leak/interruption.h \
	shim/leak/leaks.c shim/leak/leaks.h \
	shim/leak/own_signal.c shim/leak/own_signal.h \
	shim/leak/range_list.c shim/leak/range_list.h \
	shim/leak/reader.c shim/leak/reader.h \
	shim/leak/roots.c shim/leak/roots.h \
	shim/leak/search.c shim/leak/search.h \
	shim/leak/stop_threads.c shim/leak/stop_threads.h \
	shim/leak/tasks.c shim/leak/tasks.h \
	shim/leak/thread_stacks.c shim/leak/thread_stacks.h \
	shim/leak/waits.c shim/leak/waits.h
