/* Each build system links both libraries from a prefix that it does not know, with --as-needed. */
#include "launch/user.h"

#include <signal.h>

#define AS_NEEDED "LDFLAGS=-Wl,--as-needed "

static void write_sources(void)
{
    need("cc --version && pkg-config --version");
    /* It names no function of ours, so --as-needed has no reason to keep the library. */
    scratch_file("heap.c", "#include <dirent.h>\n"
                           "int main(void)\n{\n"
                           "    DIR *directory = opendir(\"/\");\n"
                           "    struct dirent *entry = readdir(directory);\n"
                           "    closedir(directory);\n"
                           "    return entry->d_name[0] == '/';\n}\n");
    prepare("cp '" SOURCE_DIR "/tests/examples/handles.c' .");
}

TestSuite(linking, .init = write_sources);

static void expect_linked(const char *heap, const char *handles)
{
    expect_report(as_user(format("exec %s", heap)), "heap-use-after-free", SIGSEGV);
    expect_report(as_user(format("exec %s", handles)), "stale-handle", SIGABRT);
}

Test(linking, with_cmake)
{
    need("cmake --version");
    scratch_file("CMakeLists.txt",
                 "cmake_minimum_required(VERSION 3.13)\n"
                 "project(user C)\n"
                 "find_package(PkgConfig REQUIRED)\n"
                 "pkg_check_modules(HEAP REQUIRED IMPORTED_TARGET dangle-preload)\n"
                 "pkg_check_modules(HANDLES REQUIRED IMPORTED_TARGET dangle)\n"
                 "find_package(Dangle 2 QUIET)\n"
                 "if(Dangle_FOUND)\n  message(FATAL_ERROR \"wrong version\")\nendif()\n"
                 "find_package(Dangle 1.0 REQUIRED)\n"
                 "find_package(Dangle REQUIRED)\n"
                 "function(program name source)\n"
                 "  add_executable(${name} ${source})\n"
                 "  target_link_libraries(${name} ${ARGN})\n"
                 "endfunction()\n"
                 "program(heap heap.c PkgConfig::HEAP)\n"
                 "program(handles handles.c PkgConfig::HANDLES)\n"
                 "program(package_heap heap.c Dangle::preload)\n"
                 "program(package_handles handles.c Dangle::dangle)\n"
                 "add_custom_target(version ALL Dangle::launcher --version)\n");
    prepare(AS_NEEDED "cmake -B build; cmake --build build");
    expect_linked("build/heap", "build/handles");
    expect_linked("build/package_heap", "build/package_handles");
}

Test(linking, with_meson)
{
    need("meson --version && ninja --version");
    scratch_file("meson.build",
                 "project('user', 'c')\n"
                 "executable('heap', 'heap.c', dependencies: dependency('dangle-preload'), "
                 "install: true)\n"
                 "executable('handles', 'handles.c', dependencies: dependency('dangle'), "
                 "install: true)\n");
    prepare("meson setup -Db_asneeded=true --prefix=$PWD/prefix build; meson install -C build");
    expect_linked("build/heap", "build/handles");
    expect_linked("prefix/bin/heap", "prefix/bin/handles");
}

Test(linking, with_libtool)
{
    prepare("link() { '" BUILD_DIR "/libtool' --tag=CC --mode=link cc -Wl,--as-needed $1.c -o $1 "
            "$(pkg-config --cflags --libs $2); }; link heap dangle-preload; link handles dangle");
    expect_linked("./heap", "./handles");
}
