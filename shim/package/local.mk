# The CMake package. configure would leave ${prefix} unexpanded in the directories.
cmakedir = $(libdir)/cmake/dangle
cmake_DATA = dangle-config.cmake dangle-config-version.cmake
CLEANFILES += $(cmake_DATA)
EXTRA_DIST += shim/package/dangle-config.cmake.in shim/package/dangle-config-version.cmake.in

dangle-%.cmake: shim/package/dangle-%.cmake.in Makefile
	$(AM_V_GEN)sed -e 's|[@]bindir@|$(bindir)|' -e 's|[@]libdir@|$(libdir)|' \
		-e 's|[@]includedir@|$(includedir)|' -e 's|[@]cmakedir@|$(cmakedir)|' \
		-e 's|[@]VERSION@|$(VERSION)|' $< >$@
