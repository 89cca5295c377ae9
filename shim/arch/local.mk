noinst_LTLIBRARIES += libarch.la
libarch_la_CFLAGS = $(RUNTIME_CFLAGS)
libarch_la_SOURCES = \
	shim/arch/cpu.h \
	shim/arch/x86_64/cpu.S shim/arch/x86_64/cpu.h
