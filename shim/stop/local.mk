noinst_LTLIBRARIES += libstop.la
libstop_la_CFLAGS = $(RUNTIME_CFLAGS)
libstop_la_SOURCES = \
	shim/stop/interruption.c shim/stop/interruption.h \
	shim/stop/own_signal.c shim/stop/own_signal.h \
	shim/stop/sleeping_calls.c shim/stop/sleeping_calls.h \
	shim/stop/stop.c shim/stop/stop.h \
	shim/stop/tasks.c shim/stop/tasks.h
