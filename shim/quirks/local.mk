noinst_LTLIBRARIES += libquirks.la
libquirks_la_CFLAGS = $(RUNTIME_CFLAGS)
libquirks_la_SOURCES = \
	shim/quirks/cleanup_buffers.h \
	shim/quirks/coroutine_end.c shim/quirks/coroutine_end.h \
	shim/quirks/dso_handle.c shim/quirks/dso_handle.h \
	shim/quirks/exit_flush.h \
	shim/quirks/helper_threads.c shim/quirks/helper_threads.h \
	shim/quirks/jump_buffer.h \
	shim/quirks/loader_callocs.c shim/quirks/loader_callocs.h \
	shim/quirks/malloc_chunk.h \
	shim/quirks/setxid_signal.h \
	shim/quirks/sleeping_functions.c shim/quirks/sleeping_functions.h \
	shim/quirks/stream_list.c shim/quirks/stream_list.h \
	shim/quirks/stream_methods.c shim/quirks/stream_methods.h \
	shim/quirks/thread_descriptor.c shim/quirks/thread_descriptor.h \
	shim/quirks/thread_end.c shim/quirks/thread_end.h \
	shim/quirks/tls_table.h
