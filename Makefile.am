ACLOCAL_AMFLAGS = -I .aux/m4

WARNINGS = -Wall -Wextra $(WERROR)
AM_CPPFLAGS = -D_GNU_SOURCE -I$(srcdir)/include -I$(srcdir)/shim
AM_CFLAGS = -std=gnu11 $(WARNINGS) -Wstrict-prototypes -Wmissing-prototypes -Wshadow

# -fno-builtin: GCC would turn malloc and memset inside calloc into a call to calloc.
# -fexceptions: C++ exceptions and thread cancellation pass through our frames.
# initial-exec: the other TLS models call malloc.
# -U_FORTIFY_SOURCE: its inline wrappers collide with the functions that we replace.
# -fno-lto: it sees through neither --wrap nor assembly that names static functions.
RUNTIME_CFLAGS = $(AM_CFLAGS) $(UNWIND_CFLAGS) -fvisibility=hidden -fno-builtin -fexceptions \
	-ftls-model=initial-exec -fasynchronous-unwind-tables -U_FORTIFY_SOURCE -fno-lto
# -z now: lazy binding needs more stack than a small coroutine or signal stack has.
RUNTIME_LDFLAGS = -version-info 0:0:0 -Wl,--version-script=$(srcdir)/shim/dangle.map \
	-Wl,-z,now -Wl,-z,nodelete -Wl,-z,defs $(OWN_LDFLAGS)

# Each folder adds to these in its local.mk.
bin_PROGRAMS =
check_PROGRAMS =
check_DATA =
dist_man_MANS = man/dangle.1 man/dangle-design.7 man/dangle-performance.7 man/dangle-tutorial.7
include_HEADERS =
lib_LTLIBRARIES =
noinst_LTLIBRARIES =
CLEANFILES =
EXTRA_PROGRAMS =
EXTRA_DIST = shim/dangle.map
TESTS =

pkgconfig_DATA = dangle.pc dangle-preload.pc

# What both libraries contain.
RUNTIME_PARTS = libstack.la libquirks.la libmodules.la libbase.la libreport.la libapi.la

include shim/arch/local.mk
include shim/base/local.mk
include shim/pages/local.mk
include shim/elf/local.mk
include shim/quirks/local.mk
include shim/stack/local.mk
include shim/stop/local.mk
include shim/report/local.mk
include shim/heap/local.mk
include shim/scan/local.mk
include shim/api/local.mk
include shim/launch/local.mk
include shim/intercept/local.mk
include shim/package/local.mk
include shim/tools/local.mk
include scripts/local.mk
include tests/local.mk
