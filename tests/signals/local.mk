if HAVE_CRITERION
check_PROGRAMS += tests/bin/signals-suite
TESTS += tests/bin/signals-suite
endif
tests_bin_signals_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_signals_suite_LDADD = $(SUITE_LIBS)
tests_bin_signals_suite_SOURCES = tests/preload/subject.c tests/signals/signals_test.c

SIGNALS_FILES = \
	tests/signals/programs/crashes.c \
	tests/signals/programs/extensions.c \
	tests/signals/programs/host.cc \
	tests/signals/programs/masks.c \
	tests/signals/programs/plugins.c \
	tests/signals/programs/pool.c \
	tests/signals/programs/wrapped.c
SUBJECTS += $(SIGNALS_FILES)
EXTRA_DIST += tests/signals/programs/counting.cc tests/signals/programs/early.c tests/signals/programs/hidden.map \
	tests/signals/programs/wrapper.c

SIGNALS = tests/bin/signals/programs
SIGNALS_BUILT = $(patsubst tests/%,tests/bin/%,$(basename $(SIGNALS_FILES)))
SIGNALS_PLUGINS = -Wl,-rpath,'$$ORIGIN:$$ORIGIN/../../preload/programs' -ldl
$(SIGNALS_BUILT): tests/preload/programs/scenario.h

$(SIGNALS)/crashes $(SIGNALS)/host: SUBJECT_LIBS = $(SIGNALS_PLUGINS) -lrt
$(SIGNALS)/masks: SUBJECT_LIBS = -lrt
$(SIGNALS)/plugins: SUBJECT_LIBS = -Wl,-rpath,'$$ORIGIN/own' $(SIGNALS_PLUGINS)
$(SIGNALS)/wrapped: tests/signals/programs/wrapper.c
$(SIGNALS)/wrapped: SUBJECT_LIBS = $(srcdir)/tests/signals/programs/wrapper.c $(SIGNALS_PLUGINS)
$(SIGNALS)/extensions: $(SIGNALS)/libearly.so
$(SIGNALS)/extensions: private SUBJECT_LIBS = -fPIE -pie -L$(SIGNALS) -learly $(SIGNALS_PLUGINS)

SIGNALS_OWN = $(SIGNALS)/own/liblzma.so.5 $(SIGNALS)/own/libgcc_s.so.1
check_DATA += $(SIGNALS_OWN) $(SIGNALS)/counting.so $(SIGNALS)/hidden.so $(SIGNALS)/wrapper.so \
	$(SIGNALS)/libearly.so

$(SIGNALS_OWN): tests/preload/plugins/plain.c
	@$(MKDIR_P) $(@D)
	$(AM_V_CC)$(CC) $(SUBJECT_COMMON) -shared -fPIC -Wl,-soname,$(@F) -o $@ $<

$(SIGNALS)/libearly.so: tests/signals/programs/early.c
	@$(MKDIR_P) $(@D)
	$(AM_V_CC)$(CC) $(SUBJECT_COMMON) -shared -fPIC -Wl,-z,now -o $@ $<

$(SIGNALS)/wrapper.so: tests/signals/programs/wrapper.c
	@$(MKDIR_P) $(@D)
	$(AM_V_CC)$(CC) $(SUBJECT_COMMON) -shared -fPIC -Wl,-z,initfirst -o $@ $< -ldl

$(SIGNALS)/hidden.so: SUBJECT_FLAGS = -DHEADER=0 -Wl,--no-as-needed \
	-Wl,--version-script=$(srcdir)/tests/signals/programs/hidden.map
$(SIGNALS)/counting.so $(SIGNALS)/hidden.so: tests/signals/programs/counting.cc
	@$(MKDIR_P) $(@D)
	$(AM_V_CXX)$(CXX) $(SUBJECT_COMMON) $(SUBJECT_FLAGS) -shared -fPIC -o $@ $<
