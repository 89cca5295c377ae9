noinst_LTLIBRARIES += libscan.la
libscan_la_CFLAGS = $(RUNTIME_CFLAGS)
libscan_la_SOURCES = \
	shim/scan/graph.c shim/scan/graph.h \
	shim/scan/handles.h \
	shim/scan/holders.c shim/scan/holders.h \
	shim/scan/holds_roots.h \
	shim/scan/leaks.c shim/scan/leaks.h \
	shim/scan/range_list.c shim/scan/range_list.h \
	shim/scan/reader.c shim/scan/reader.h \
	shim/scan/roots.c shim/scan/roots.h \
	shim/scan/search.c shim/scan/search.h
