HANDLE_SUBJECTS = tests/handle/axioms.c tests/handle/exhaustion.c tests/handle/stress.c \
	tests/handle/caches.c tests/handle/plugin.c tests/handle/pool_model.c \
	tests/handle/misuse/dead_zone.c tests/handle/misuse/double_kill.c \
	tests/handle/misuse/forged.c tests/handle/misuse/keep_going.c \
	tests/handle/misuse/long_chain.c tests/handle/misuse/none.c \
	tests/handle/misuse/out_of_bounds.c tests/handle/misuse/own_pin.c \
	tests/handle/misuse/plain_store.c tests/handle/misuse/reused.c
HANDLE_BINARIES = $(HANDLE_SUBJECTS:tests/%.c=tests/bin/%)
SUBJECTS += $(HANDLE_SUBJECTS)
$(HANDLE_BINARIES): libdangle.la $(include_HEADERS) $(pkginclude_HEADERS) tests/handle/pattern.h
$(HANDLE_BINARIES): private SUBJECT_LIBS = $(LINK_BUILT) -ldangle
tests/bin/handle/plugin: tests/handle/plugin.h
tests/bin/handle/plugin: private SUBJECT_FLAGS = -shared -fPIC
tests/bin/handle/caches tests/bin/handle/axioms: private SUBJECT_FLAGS = -O2
tests/bin/handle/stress: private SUBJECT_FLAGS = -O1 -fsanitize=thread

# Without PIE, where a weak reference is hardest to keep.
SUBJECTS += tests/handle/pools.c
tests/bin/handle/pools: include/dangle/pool.h
tests/bin/handle/pools: private SUBJECT_FLAGS = -fno-pic -no-pie

# The same stress test, with ThreadSanitizer looking inside the library too.
check_PROGRAMS += tests/bin/handle/stress-instrumented
tests_bin_handle_stress_instrumented_SOURCES = tests/handle/stress.c $(libhandle_la_SOURCES) \
	$(libtrace_la_SOURCES) $(libbase_la_SOURCES)
tests_bin_handle_stress_instrumented_CPPFLAGS = $(libtrace_la_CPPFLAGS) -I$(srcdir)/tests -DHINT_SANITIZER=0
tests_bin_handle_stress_instrumented_CFLAGS = $(RUNTIME_CFLAGS) -fsanitize=thread
tests_bin_handle_stress_instrumented_LDADD = $(filter-out libhandle.la libtrace.la libbase.la,$(RUNTIME_PARTS)) libarch.la
tests_bin_handle_stress_instrumented_DEPENDENCIES = $(RUNTIME_PARTS)

check_PROGRAMS += tests/bin/bench-handles
tests_bin_bench_handles_SOURCES = tests/bench/handles.c tests/bench/handles.h \
	tests/bench/handles_access.c tests/bench/handles_allocation.c tests/bench/handles_zones.c
tests_bin_bench_handles_LDADD = libdangle.la
tests_bin_bench_handles_LDFLAGS = -no-install -pthread

if HAVE_CRITERION
check_PROGRAMS += tests/bin/handle-suite
TESTS += tests/bin/handle-suite
endif
tests_bin_handle_suite_SOURCES = tests/handle/graph_test.c tests/handle/handle_test.c \
	tests/handle/header_test.c tests/handle/install_test.c tests/handle/pattern.h \
	tests/handle/pin_test.c tests/handle/process_test.c tests/handle/reference_test.c \
	tests/handle/support.c tests/handle/support.h tests/handle/type_test.c \
	tests/handle/zone_test.c tests/handle/area_test.c tests/handle/pool_test.c \
	tests/handle/procedure_test.c
tests_bin_handle_suite_CPPFLAGS = $(SUITE_CPPFLAGS) -DC_COMPILER='"$(CC)"' \
	-DCXX_COMPILER='"$(CXX)"' -DMAKE_PROGRAM='"$(MAKE)"'
tests_bin_handle_suite_LDADD = libdangle.la $(SUITE_LIBS)
tests_bin_handle_suite_LDFLAGS = -no-install -pthread

# The suite compiles these itself.
EXTRA_DIST += tests/handle/cxx.cc tests/handle/macros.c tests/handle/edges.c \
	tests/handle/objects.cc tests/handle/plugin.h tests/handle/released tests/examples/objects.cc \
	tests/examples/cascade.c tests/examples/compaction.c \
	tests/examples/handles.c tests/examples/lifetimes.c tests/examples/mixed-mode.c \
	tests/examples/own-allocator.c tests/examples/ring.c tests/examples/scope.c
