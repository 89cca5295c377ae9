noinst_LTLIBRARIES += libquirks.la
libquirks_la_CFLAGS = $(RUNTIME_CFLAGS)
libquirks_la_SOURCES = \
	shim/quirks/thread_descriptor.c shim/quirks/thread_descriptor.h
