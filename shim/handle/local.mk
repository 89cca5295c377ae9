include_HEADERS += include/dangle.h
pkginclude_HEADERS = include/dangle/counted.h include/dangle/error.h include/dangle/handle.h \
	include/dangle/plain.h include/dangle/type.h include/dangle/zone.h

noinst_LTLIBRARIES += libhandle.la
RUNTIME_PARTS += libhandle.la
libhandle_la_CFLAGS = $(RUNTIME_CFLAGS)
libhandle_la_SOURCES = \
	shim/handle/access.c \
	shim/handle/assign.c shim/handle/assign.h \
	shim/handle/block.c shim/handle/block.h \
	shim/handle/boundary.c \
	shim/handle/buddy.c \
	shim/handle/bump.c \
	shim/handle/collect.c shim/handle/collect.h \
	shim/handle/count.c shim/handle/count.h \
	shim/handle/describe.c shim/handle/describe.h \
	shim/handle/extent.c shim/handle/extent.h \
	shim/handle/failure.c shim/handle/failure.h \
	shim/handle/fault.h \
	shim/handle/field.c shim/handle/field.h \
	shim/handle/guard.c shim/handle/guard.h \
	shim/handle/handle.c \
	shim/handle/hint.h \
	shim/handle/list.c shim/handle/list.h \
	shim/handle/loss.c shim/handle/loss.h \
	shim/handle/map.c shim/handle/map.h \
	shim/handle/mediator.c shim/handle/mediator.h \
	shim/handle/move.c shim/handle/move.h \
	shim/handle/obituary.c shim/handle/obituary.h \
	shim/handle/origin.h \
	shim/handle/packing.c shim/handle/packing.h \
	shim/handle/pin.c shim/handle/pin.h \
	shim/handle/resident.c shim/handle/resident.h \
	shim/handle/span.c shim/handle/span.h \
	shim/handle/sparse.c shim/handle/sparse.h \
	shim/handle/strategy.h \
	shim/handle/table.c shim/handle/table.h \
	shim/handle/teardown.c \
	shim/handle/type.c shim/handle/type.h \
	shim/handle/zone.c shim/handle/zone.h

API_PAGES = man/dangle.3 man/DG_ASSIGN.3 man/dg_compact.3 man/dg_describe.3 man/dg_gc.3 \
	man/DG_HANDLE.3 man/dg_new.3 man/dg_on_error.3 man/dg_pin.3 man/DG_PTR.3 man/dg_ref_of.3 \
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
