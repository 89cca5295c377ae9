SUITES += tests/bin/elf-suite
tests_bin_elf_suite_CPPFLAGS = $(SUITE_CPPFLAGS)
tests_bin_elf_suite_LDADD = libmodules.la libbase.la $(SUITE_LIBS)
tests_bin_elf_suite_SOURCES = \
	tests/elf/binding_test.c

NAMESAKE = tests/bin/elf/libnamesake
check_DATA += $(NAMESAKE).so $(NAMESAKE)-versioned.so tests/bin/elf/linked tests/bin/elf/loading
EXTRA_DIST += tests/elf/namesake.c tests/elf/namesake.map tests/elf/namesake_user.c

$(NAMESAKE)-versioned.so: SUBJECT_FLAGS = -Wl,--version-script=$(srcdir)/tests/elf/namesake.map
$(NAMESAKE).so $(NAMESAKE)-versioned.so: tests/elf/namesake.c
	$(BUILD_C) -shared -fPIC

tests/bin/elf/linked: private SUBJECT_LIBS = -L$(@D) -lnamesake $(BESIDE)
tests/bin/elf/linked tests/bin/elf/loading: tests/elf/namesake_user.c $(NAMESAKE).so
	$(BUILD_C)
