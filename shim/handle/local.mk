include_HEADERS += include/dangle.h include/dangle.hpp
pkginclude_HEADERS = include/dangle/counted.h include/dangle/error.h include/dangle/handle.h \
	include/dangle/plain.h include/dangle/pool.h include/dangle/type.h include/dangle/zone.h

noinst_LTLIBRARIES += libhandle.la
RUNTIME_PARTS += libhandle.la
libhandle_la_CFLAGS = $(RUNTIME_CFLAGS)
libhandle_la_SOURCES = \
	shim/handle/access.c \
	shim/handle/block.c shim/handle/block.h \
	shim/handle/coverage.c shim/handle/coverage.h \
	shim/handle/describe.c shim/handle/describe.h \
	shim/handle/elided_lock.c shim/handle/elided_lock.h \
	shim/handle/extent.c shim/handle/extent.h \
	shim/handle/failure.c shim/handle/failure.h \
	shim/handle/fault.c shim/handle/fault.h \
	shim/handle/handle.c \
	shim/handle/hint.h \
	shim/handle/kill_history.c shim/handle/kill_history.h \
	shim/handle/list.c shim/handle/list.h \
	shim/handle/origin.h \
	shim/handle/packing.c shim/handle/packing.h \
	shim/handle/pin.c shim/handle/pin.h \
	shim/handle/quick.h \
	shim/handle/span.c shim/handle/span.h \
	shim/handle/table.c shim/handle/table.h \
	shim/handle/thread_cache.c shim/handle/thread_cache.h \
	shim/handle/unload.c shim/handle/unload.h

libheap_la_SOURCES += shim/heap/pools.c shim/heap/pools.h \
	shim/heap/range_tree.c shim/heap/range_tree.h

include shim/zone/local.mk
include shim/typed/local.mk

API_PAGES = man/dangle.3 man/dangle.hpp.3 man/DG_ASSIGN.3 man/dg_compact.3 man/dg_describe.3 man/dg_gc.3 \
	man/DG_HANDLE.3 man/dg_new.3 man/dg_on_error.3 man/dg_pin.3 man/DG_POOL_CREATE.3 \
	man/DG_PTR.3 man/dg_ref_of.3 \
	man/dg_static.3 man/DG_TYPE.3 man/dg_zone_new.3 man/dg_zone_over.3
dist_man_MANS += $(API_PAGES)

# Prints "PAGE.3 NAME.3" for each further name in a page's NAME section.
API_PAGE_LINKS = cd $(srcdir) && $(AWK) 'FNR == 1 { page = FILENAME; sub(".*/", "", page) } \
	/^\.Sh/ { in_names = $$2 == "NAME" } \
	in_names && /^\.Nm/ && $$2 ".3" != page { print page, $$2 ".3" }' $(API_PAGES)

install-data-hook:
	($(API_PAGE_LINKS)) | while read -r page link; do \
	  ln -sf "$$page" "$(DESTDIR)$(man3dir)/$$link" || exit; done

uninstall-hook:
	($(API_PAGE_LINKS)) | while read -r page link; do \
	  rm -f "$(DESTDIR)$(man3dir)/$$link" || exit; done
