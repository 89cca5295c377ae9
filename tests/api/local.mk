SUITES += tests/bin/api-suite
tests_bin_api_suite_CPPFLAGS = $(SUITE_CPPFLAGS) -DC_COMPILER='"$(CC)"' \
	-DCXX_COMPILER='"$(CXX)"' -DMAKE_PROGRAM='"$(MAKE)"'
tests_bin_api_suite_LDADD = libdangle.la $(SUITE_LIBS)
tests_bin_api_suite_SOURCES = \
	tests/api/area_test.c \
	tests/api/debugger_test.c \
	tests/api/graph_test.c \
	tests/api/handle_test.c \
	tests/api/header_test.c \
	tests/api/hosted_test.c \
	tests/api/install_test.c \
	tests/api/pattern.h \
	tests/api/pin_test.c \
	tests/api/pointers_test.c \
	tests/api/pool_test.c \
	tests/api/procedure_test.c \
	tests/api/process_test.c \
	tests/api/reference_test.c \
	tests/api/support.c tests/api/support.h \
	tests/api/type_test.c \
	tests/api/zone_test.c
tests_bin_api_suite_LDFLAGS = -no-install -pthread

HANDLE_SUBJECTS = tests/api/axioms.c tests/api/exhaustion.c tests/api/stress.c \
	tests/api/caches.c tests/api/plugin.c tests/api/pool_model.c \
	tests/api/misuse/dead_zone.c tests/api/misuse/double_kill.c \
	tests/api/misuse/forged.c tests/api/misuse/keep_going.c \
	tests/api/misuse/long_chain.c tests/api/misuse/none.c \
	tests/api/misuse/out_of_bounds.c tests/api/misuse/own_pin.c \
	tests/api/misuse/plain_store.c tests/api/misuse/reused.c
HANDLE_BINARIES = $(HANDLE_SUBJECTS:tests/%.c=tests/bin/%)
SUBJECTS += $(HANDLE_SUBJECTS)
$(HANDLE_BINARIES): libdangle.la $(include_HEADERS) $(pkginclude_HEADERS) tests/api/pattern.h
$(HANDLE_BINARIES): private SUBJECT_LIBS = $(LINK_BUILT) -ldangle
tests/bin/api/plugin: tests/api/plugin.h
tests/bin/api/plugin: private SUBJECT_FLAGS = -shared -fPIC
tests/bin/api/caches tests/bin/api/axioms: private SUBJECT_FLAGS = -O2
tests/bin/api/stress: private SUBJECT_FLAGS = -O1 -fsanitize=thread

# Without PIE, where a weak reference is hardest to keep.
SUBJECTS += tests/api/pools.c
tests/bin/api/pools: include/dangle/pool.h
tests/bin/api/pools: private SUBJECT_FLAGS = -fno-pic -no-pie

# The same stress test, with ThreadSanitizer looking inside the library too.
check_PROGRAMS += tests/bin/api/stress-instrumented
tests_bin_api_stress_instrumented_SOURCES = tests/api/stress.c $(libapi_la_SOURCES) \
	$(libstack_la_SOURCES) $(libbase_la_SOURCES)
tests_bin_api_stress_instrumented_CPPFLAGS = $(libstack_la_CPPFLAGS) -I$(srcdir)/tests -DHINT_SANITIZER=0
tests_bin_api_stress_instrumented_CFLAGS = $(RUNTIME_CFLAGS) -fsanitize=thread
tests_bin_api_stress_instrumented_LDADD = $(filter-out libapi.la libstack.la libbase.la,$(RUNTIME_PARTS)) libarch.la
tests_bin_api_stress_instrumented_DEPENDENCIES = $(RUNTIME_PARTS)

check_PROGRAMS += tests/bin/bench-handles
tests_bin_bench_handles_SOURCES = tests/bench/handles.c tests/bench/handles.h \
	tests/bench/handles_access.c tests/bench/handles_allocation.c tests/bench/handles_zones.c
tests_bin_bench_handles_LDADD = libdangle.la
tests_bin_bench_handles_LDFLAGS = -no-install -pthread

# The suite compiles these itself.
EXTRA_DIST += tests/api/cxx.cc tests/api/macros.c tests/api/edges.c \
	tests/api/objects.cc tests/api/plugin.h tests/api/released tests/examples/objects.cc \
	tests/examples/cascade.c tests/examples/compaction.c \
	tests/examples/handles.c tests/examples/lifetimes.c tests/examples/mixed-mode.c \
	tests/examples/own-allocator.c tests/examples/ring.c tests/examples/scope.c \
	tests/examples/stages.cc

LINKED_SCENARIOS = $(SCENARIOS)/references $(SCENARIOS)/handles $(SCENARIOS)/habits \
	$(SCENARIOS)/inspected
$(LINKED_SCENARIOS): $(include_HEADERS) $(pkginclude_HEADERS) | libdangle.la
$(LINKED_SCENARIOS): private SUBJECT_LIBS = $(LINK_BUILT) -ldangle

SUBJECTS += tests/bench/smart_pointers.cc
tests/bin/bench/smart_pointers: $(include_HEADERS) $(pkginclude_HEADERS) | libdangle.la
tests/bin/bench/smart_pointers: private SUBJECT_FLAGS = -O2 -fbuiltin
tests/bin/bench/smart_pointers: private SUBJECT_LIBS = $(LINK_BUILT) -ldangle

check_DATA += $(SCENARIOS)/references-linked
$(SCENARIOS)/references-linked: tests/api/programs/references.c $(lib_LTLIBRARIES)
	$(BUILD_C) $(LINK_BUILT) -Wl,--no-as-needed -ldangle -ldangle-preload
