# Not libelf.la, which libtool would take for the -lelf that libdw needs.
noinst_LTLIBRARIES += libmodules.la
libmodules_la_CFLAGS = $(RUNTIME_CFLAGS)
libmodules_la_SOURCES = \
	shim/elf/dynamic.c shim/elf/dynamic.h \
	shim/elf/interpose.c shim/elf/interpose.h \
	shim/elf/libc_version.c shim/elf/libc_version.h \
	shim/elf/loaded.c shim/elf/loaded.h \
	shim/elf/lookup.c shim/elf/lookup.h \
	shim/elf/module.c shim/elf/module.h \
	shim/elf/patch.c shim/elf/patch.h \
	shim/elf/private_library.c shim/elf/private_library.h \
	shim/elf/unwrapped.c shim/elf/unwrapped.def

# A program can wrap libc's functions, so our libraries are linked to call these in their place.
OWN_LDFLAGS = $(shell sed -En 's/^(OWN|UNWRAPPED)\((\w+)\);?$$/-Wl,--wrap=\2/p' \
	$(srcdir)/shim/base/own_strings.c $(srcdir)/shim/elf/unwrapped.def)
