include_HEADERS += include/dangle.h include/dangle.hpp
pkginclude_HEADERS = include/dangle/counted.h include/dangle/error.h include/dangle/handle.h \
	include/dangle/make.hpp include/dangle/object.h include/dangle/owners.hpp \
	include/dangle/plain.h include/dangle/pool.h include/dangle/ptr.hpp \
	include/dangle/reference.hpp include/dangle/type.h include/dangle/zone.h

noinst_LTLIBRARIES += libapi.la
libapi_la_CFLAGS = $(RUNTIME_CFLAGS) \
	$(if $(filter /usr,$(prefix)),,-DEMBEDDED_GDB_SCRIPT='"$(srcdir)/$(GDB_SCRIPT)"')
libapi_la_SOURCES = \
	shim/api/api.h \
	shim/api/debugger/answer.c shim/api/debugger/answer.h \
	shim/api/debugger/inspect.c \
	shim/api/debugger/question.h \
	shim/api/debugger/script.c \
	shim/api/handle/access.c \
	shim/api/handle/address_index.c shim/api/handle/address_index.h \
	shim/api/handle/call_sites.c shim/api/handle/call_sites.h \
	shim/api/handle/chain.c shim/api/handle/chain.h \
	shim/api/handle/describe.c shim/api/handle/describe.h \
	shim/api/handle/elided_lock.c shim/api/handle/elided_lock.h \
	shim/api/handle/failure.c shim/api/handle/failure.h \
	shim/api/handle/fault.c shim/api/handle/fault.h \
	shim/api/handle/handle.c shim/api/handle/handle.h \
	shim/api/handle/handle_span.c shim/api/handle/handle_span.h \
	shim/api/handle/hint.h \
	shim/api/handle/host.h \
	shim/api/handle/kill_history.c shim/api/handle/kill_history.h \
	shim/api/handle/list.c shim/api/handle/list.h \
	shim/api/handle/origin.c shim/api/handle/origin.h \
	shim/api/handle/packing.c shim/api/handle/packing.h \
	shim/api/handle/pin.c shim/api/handle/pin.h \
	shim/api/handle/quick.h \
	shim/api/handle/reservation.c shim/api/handle/reservation.h \
	shim/api/handle/storage.c shim/api/handle/storage.h \
	shim/api/handle/subobject.c shim/api/handle/subobject.h \
	shim/api/handle/table.c shim/api/handle/table.h \
	shim/api/handle/thread_cache.c shim/api/handle/thread_cache.h \
	shim/api/handle/unload.c shim/api/handle/unload.h \
	shim/api/typed/allocate.c shim/api/typed/allocate.h \
	shim/api/typed/assign.c shim/api/typed/assign.h \
	shim/api/typed/collect.c shim/api/typed/collect.h \
	shim/api/typed/count.c shim/api/typed/count.h \
	shim/api/typed/counted.c \
	shim/api/typed/destructor.c shim/api/typed/destructor.h \
	shim/api/typed/enumerate.c \
	shim/api/typed/field.c shim/api/typed/field.h \
	shim/api/typed/kill.c shim/api/typed/kill.h \
	shim/api/typed/library_end.c \
	shim/api/typed/loss.c shim/api/typed/loss.h \
	shim/api/typed/members.c shim/api/typed/members.h \
	shim/api/typed/move.c shim/api/typed/move.h \
	shim/api/typed/object.c \
	shim/api/typed/owners_first.c shim/api/typed/owners_first.h \
	shim/api/typed/procedure.c shim/api/typed/procedure.h \
	shim/api/typed/release.c shim/api/typed/release.h \
	shim/api/typed/root_set.c shim/api/typed/root_set.h \
	shim/api/typed/scope.c \
	shim/api/typed/share.c shim/api/typed/share.h \
	shim/api/typed/teardown.c shim/api/typed/teardown.h \
	shim/api/typed/type.c shim/api/typed/type.h \
	shim/api/zone/area.c shim/api/zone/area.h \
	shim/api/zone/boundary.c \
	shim/api/zone/buddy.c \
	shim/api/zone/bump.c \
	shim/api/zone/create.c \
	shim/api/zone/mediator.c shim/api/zone/mediator.h \
	shim/api/zone/sparse.c shim/api/zone/sparse.h \
	shim/api/zone/strategy.h \
	shim/api/zone/zone.c shim/api/zone/zone.h

lib_LTLIBRARIES += libdangle.la
libdangle_la_CFLAGS = $(RUNTIME_CFLAGS)
libdangle_la_LDFLAGS = $(RUNTIME_LDFLAGS)
libdangle_la_LIBADD = $(RUNTIME_PARTS)
libdangle_la_SOURCES = shim/api/without_heap.c

GDB_SCRIPT = shim/tools/gdb/dangle-gdb.py
GDB_LINKS = $(addprefix $(DESTDIR)$(datadir)/gdb/auto-load$(libdir)/, \
	libdangle.so.0.0.0-gdb.py libdangle-preload.so.0.0.0-gdb.py)
dist_pkgdata_DATA = shim/tools/gdb/dangle-gdb.py
$(filter %-script.lo,$(libapi_la_OBJECTS)): $(GDB_SCRIPT)

API_PAGES =  man/dangle.3 man/dangle.hpp.3 man/DG_ASSIGN.3 man/dg_compact.3 man/dg_describe.3 man/dg_gc.3 \
	man/DG_HANDLE.3 man/dg_new.3 man/dg_on_error.3 man/dg_pin.3 man/DG_POOL_CREATE.3 \
	man/DG_PTR.3 man/dg_ref_of.3 \
	man/dg_static.3 man/DG_TYPE.3 man/dg_zone_new.3 man/dg_zone_over.3
dist_man_MANS += $(API_PAGES)

# Prints "PAGE.3 NAME.3" for each further name in a page's NAME section.
API_PAGE_LINKS = cd $(srcdir) && $(AWK) 'FNR == 1 { page = FILENAME; sub(".*/", "", page) } \
	/^\.Sh/ { in_names = $$2 == "NAME" } \
	in_names && /^\.Nm/ && $$2 ".3" != page { print page, $$2 ".3" }' $(API_PAGES)

install-data-hook:
	$(MKDIR_P) $(dir $(GDB_LINKS))
	for link in $(GDB_LINKS); do ln -srf "$(DESTDIR)$(pkgdatadir)/dangle-gdb.py" "$$link" || exit; done
	($(API_PAGE_LINKS)) | while read -r page link; do \
	  ln -sf "$$page" "$(DESTDIR)$(man3dir)/$$link" || exit; done

uninstall-hook:
	rm -f $(GDB_LINKS)
	($(API_PAGE_LINKS)) | while read -r page link; do \
	  rm -f "$(DESTDIR)$(man3dir)/$$link" || exit; done
