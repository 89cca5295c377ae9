noinst_LTLIBRARIES += libleak.la
libleak_la_CFLAGS = $(RUNTIME_CFLAGS)
libleak_la_SOURCES = \
	shim/base/holds_roots.h \
	shim/leak/leaks.c shim/leak/leaks.h \
	shim/leak/range_list.c shim/leak/range_list.h \
	shim/leak/roots.c shim/leak/roots.h \
	shim/leak/stop_threads.c shim/leak/stop_threads.h
