SUITES += tests/bin/intercept-suite
tests_bin_intercept_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_intercept_suite_LDADD = libbase.la $(SUITE_LIBS)
tests_bin_intercept_suite_SOURCES = \
	tests/intercept/asking_test.c \
	tests/intercept/calls_test.c \
	tests/intercept/exports_test.c \
	tests/intercept/fork_test.c \
	tests/intercept/parameters_test.c \
	tests/intercept/settings_test.c \
	tests/intercept/signals_test.c \
	tests/intercept/symbols_test.c

$(SCENARIOS)/forks $(SCENARIOS)/stress: libdangle.la
$(SCENARIOS)/forks $(SCENARIOS)/stress: private SUBJECT_LIBS = $(LINK_BUILT) -ldangle

$(SCENARIOS)/loader $(SCENARIOS)/crashes $(SCENARIOS)/host: SUBJECT_LIBS = $(BESIDE)
$(SCENARIOS)/operators: SUBJECT_LIBS = $(BESIDE) -fsized-deallocation
$(SCENARIOS)/plugins: SUBJECT_LIBS = -Wl,-rpath,'$$ORIGIN/own' $(BESIDE)
# It leaves out the sized delete on purpose, which GCC warns of.
$(SCENARIOS)/replaced: SUBJECT_FLAGS = -fsized-deallocation -w
# Lazy binding alone would overflow the small stacks.
$(SCENARIOS)/signals: SUBJECT_LIBS = -Wl,-z,now
$(SCENARIOS)/wrapped_malloc: tests/intercept/plugins/malloc_wrappers.c
$(SCENARIOS)/wrapped_malloc: SUBJECT_LIBS = $(srcdir)/tests/intercept/plugins/malloc_wrappers.c $(BESIDE)
$(SCENARIOS)/extensions: $(SCENARIOS)/libearly.so
$(SCENARIOS)/extensions: private SUBJECT_LIBS = -fPIE -pie -L$(SCENARIOS) -learly $(BESIDE)
$(SCENARIOS)/kernel $(SCENARIOS)/library: tests/intercept/programs/each_call.h

NAMESAKES = $(SCENARIOS)/own/liblzma.so.5 $(SCENARIOS)/own/libgcc_s.so.1
PLUGINS = $(NAMESAKES) $(patsubst %,$(SCENARIOS)/%.so,call_wrappers counting cxx hidden \
	libearly malloc_wrappers plain sealed twin)
check_DATA += $(PLUGINS)
EXTRA_DIST += tests/intercept/plugins tests/intercept/programs/each_call.h

$(SCENARIOS)/twin.so: SUBJECT_FLAGS = -Dplugin_allocate=twin_allocate
$(SCENARIOS)/sealed.so: SUBJECT_FLAGS = -static-libstdc++ -Wl,--exclude-libs,ALL
$(SCENARIOS)/call_wrappers.so $(SCENARIOS)/libearly.so: SUBJECT_FLAGS = -Wl,-z,now
$(SCENARIOS)/malloc_wrappers.so: SUBJECT_FLAGS = -Wl,-z,initfirst
$(SCENARIOS)/hidden.so: SUBJECT_FLAGS = -DHEADER=0 -Wl,--no-as-needed \
	-Wl,--version-script=$(srcdir)/tests/intercept/plugins/hidden.map
$(NAMESAKES): SUBJECT_FLAGS = -Wl,-soname,$(@F)

$(SCENARIOS)/%.so: tests/intercept/plugins/%.c
	$(BUILD_C) -shared -fPIC

$(SCENARIOS)/lib%.so: tests/intercept/plugins/%.c
	$(BUILD_C) -shared -fPIC

$(SCENARIOS)/twin.so $(NAMESAKES): tests/intercept/plugins/plain.c
	$(BUILD_C) -shared -fPIC

$(SCENARIOS)/cxx.so $(SCENARIOS)/sealed.so: tests/intercept/plugins/cxx.cc
	$(BUILD_CXX) -shared -fPIC

$(SCENARIOS)/counting.so $(SCENARIOS)/hidden.so: tests/intercept/plugins/counting.cc
	$(BUILD_CXX) -shared -fPIC
