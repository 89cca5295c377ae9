noinst_LTLIBRARIES += libarch.la
libarch_la_CFLAGS = $(RUNTIME_CFLAGS)
libarch_la_SOURCES = \
	shim/arch/bare_call.h shim/arch/aarch64/bare_call.h shim/arch/x86_64/bare_call.h \
	shim/arch/cpu.h \
	shim/arch/divert.h shim/arch/aarch64/divert.h shim/arch/x86_64/divert.h \
	shim/arch/interrupted.h shim/arch/aarch64/interrupted.h shim/arch/x86_64/interrupted.h \
	shim/arch/linkage.h \
	shim/arch/marker.h \
	shim/arch/register_names.h \
	shim/arch/thread_pointer.h

if CPU_X86_64
libarch_la_SOURCES += \
	shim/arch/x86_64/cpu.S shim/arch/x86_64/cpu.h \
	shim/arch/x86_64/decode.c shim/arch/x86_64/decode.h \
	shim/arch/x86_64/dry_run.c \
	shim/arch/x86_64/fault.c
else
libarch_la_SOURCES += \
	shim/arch/aarch64/cpu.S shim/arch/aarch64/cpu.h \
	shim/arch/aarch64/dry_run.c \
	shim/arch/aarch64/encoding.h \
	shim/arch/aarch64/fault.c \
	shim/arch/aarch64/step.c
endif
