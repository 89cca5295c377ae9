#include "arch/cpu.h"
#include "base/options.h"
#include "support/reports.h"

#include <dlfcn.h>
#include <link.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

enum {
    BAD_USAGE = 2,
    CANNOT_LAUNCH = 125,
    CANNOT_RUN = 126,
    NOT_FOUND = 127
};

static const char static_program[] = PROGRAM("launch/static");

static struct outcome run_with(const char *variable, const char *const *argv)
{
    return run(
        (struct command){.argv = argv, .env = LIST(variable), .directory = scratch_path("")});
}

Test(launcher, help_lists_every_option)
{
    struct outcome outcome = RUN(dangle, "--help");
    expect_clean(outcome);
    for (size_t i = 0; i < option_count; i++)
        EXPECT_IN_ORDER(outcome.out, option_specs[i].help);
    EXPECT_IN_ORDER(outcome.out, "--log-path=PATH");
    cr_expect_str_eq(RUN(dangle, "--version").out, "dangle " PACKAGE_VERSION "\n");
}

Test(launcher, passes_on_arguments_status_and_signals)
{
    cr_expect_str_eq(RUN(dangle, "--", "printf", "[%s]", "--help", "", "a b").out,
                     "[--help][][a b]");
    cr_expect_eq(RUN(dangle, "sh", "-c", "exit 42").status, 42);
    cr_expect_eq(RUN(dangle, "sh", "-c", "kill -TERM $$").signal, SIGTERM);
    struct outcome outcome = RUN(dangle, "sh", "-c", "echo $$ $0");
    cr_expect_str_eq(outcome.out, format("%d sh\n", outcome.pid));
}

Test(launcher, follows_children)
{
    struct outcome outcome =
        RUN(dangle, "--exitcode=7", "sh", "-c", "\"$0\" read_freed; echo $?", mistakes);
    cr_expect_str_eq(outcome.out, "7\n");
    EXPECT_IN_ORDER(outcome.err, "ERROR: dangle: heap-use-after-free");
}

Test(launcher, names_a_bad_option_and_the_choices)
{
    expect_failure(RUN(dangle), BAD_USAGE, "no program given");
    expect_failure(RUN(dangle, "--mood=x", "true"), BAD_USAGE, "'mood'; the options are mode,");
    expect_failure(RUN(dangle, "--mode=slow", "true"), BAD_USAGE,
                   "'slow' for option mode; the choices are exact, fast, sample");
    expect_failure(RUN(dangle, "--exitcode=256", "true"), BAD_USAGE, "from 0 to 255");
    expect_failure(RUN(dangle, "--depth", "8", "true"), BAD_USAGE, "as in --depth=VALUE");
    expect_failure(RUN(dangle, "-x", "true"), BAD_USAGE, "'-x'");
    expect_failure(run_with("DANGLE_OPTIONS=format=xml", LIST(dangle, "true")), BAD_USAGE,
                   "DANGLE_OPTIONS: bad value 'xml'");
}

Test(launcher, merges_flags_into_the_variable)
{
    const char *list = run_with("DANGLE_OPTIONS=depth=3:history=9:symbolizer=/odd\\",
                                LIST(dangle, "--depth=5", "--keep-going", "--log-path=a:b\\c", "sh",
                                     "-c", "printf %s \"$DANGLE_OPTIONS\""))
                           .out;
    static struct options options;
    char buffer[KIB];
    struct text error = text_in(buffer, sizeof buffer);
    cr_assert(options_parse(&options, list, &error), "%s: %s", list, buffer);
    cr_expect(options.depth == 5 && options.history == 9 && options.keep_going);
    cr_expect_str_eq(options.symbolizer, "/odd\\");
    cr_expect_str_eq(options.log_path, scratch_path("a:b\\c"));
}

Test(launcher, keeps_other_preloads_and_adds_itself_once)
{
    struct outcome outcome =
        run_with("LD_PRELOAD=libm.so.6 libdl.so.2", LIST(dangle, dangle, "printenv", "LD_PRELOAD"));
    EXPECT_MATCH(outcome.out, "^/[^:]*/libdangle-preload\\.so[.0-9]*:libm.so.6:libdl.so.2$");
}

Test(launcher, says_why_a_program_cannot_start)
{
    expect_failure(RUN(dangle, "no-such-program"), NOT_FOUND, "not found in PATH");
    expect_failure(RUN(dangle, "/no/such/program"), NOT_FOUND, "No such file");
    expect_failure(RUN(dangle, "/"), CANNOT_RUN, "Is a directory");
    expect_failure(RUN(dangle, scratch_file("data", "")), CANNOT_RUN, "Permission denied");
    expect_failure(run_with(format("PATH=%s", scratch_path("")), LIST(dangle, "data")), CANNOT_RUN,
                   "Permission denied");
    expect_failure(RUN(dangle, scratch_script("dos", "#!/bin/sh\r\n")), NOT_FOUND, "CRLF");
    expect_failure(run_with("PATH=/usr/bin", LIST(dangle, "dos")), NOT_FOUND, "./dos?");
    expect_failure(RUN(dangle, scratch_script("cut", ELFMAG "\2\1")), CANNOT_RUN, "not a whole");
}

Test(launcher, runs_scripts)
{
    cr_expect_str_eq(RUN(dangle, scratch_script("a", "#! /bin/sh -e\necho $1"), "x").out, "x\n");
    cr_expect_str_eq(RUN(dangle, scratch_script("b", "#!/usr/bin/env sh\necho y")).out, "y\n");
    cr_expect_str_eq(RUN(dangle, scratch_script("c", "echo z")).out, "z\n");
}

Test(launcher, refuses_static_programs)
{
    expect_failure(RUN(dangle, static_program), CANNOT_RUN, "it is statically linked");
    expect_failure(RUN(dangle, PROGRAM("launch/static-pie")), CANNOT_RUN, "statically linked");
    shell(format("ln -s '%s' alone", static_program));
    const char *path = format("PATH=/nowhere:%s", scratch_path(""));
    expect_failure(run_with(path, LIST(dangle, "alone")), CANNOT_RUN, "statically linked");
    scratch_script("direct", "#!./alone\n");
    scratch_script("indirect", "#!/usr/bin/env alone\n");
    expect_failure(run_with(path, LIST(dangle, "direct")), CANNOT_RUN, "alone is statically");
    expect_failure(run_with(path, LIST(dangle, "indirect")), CANNOT_RUN, "alone is statically");
}

Test(launcher, accepts_the_loader_itself)
{
    Dl_info loader;
    cr_assert(dladdr((void *)_r_debug.r_ldbase, &loader));
    expect_report(RUN(dangle, loader.dli_fname, mistakes, "read_freed"), "heap-use-after-free",
                  SIGSEGV);
}

static const char *foreign_program(unsigned char class, Elf64_Half machine, const char *loader)
{
    struct image {
        Elf64_Ehdr header;
        Elf64_Phdr segment;
        char loader[NAME_MAX];
    } image = {.header = {.e_ident = {ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, class},
                          .e_type = ET_DYN,
                          .e_machine = machine,
                          .e_phoff = offsetof(struct image, segment),
                          .e_phnum = 1},
               .segment = {.p_type = PT_INTERP,
                           .p_offset = offsetof(struct image, loader),
                           .p_filesz = strlen(loader) + 1}};
    memcpy(image.loader, loader, strlen(loader) + 1);
    const char *path = scratch_bytes("foreign", &image, sizeof image);
    cr_assert_eq(chmod(path, S_IRWXU), 0);
    return path;
}

Test(launcher, refuses_other_architectures_and_loaders)
{
    expect_failure(RUN(dangle, foreign_program(ELFCLASS32, EM_386, "")), CANNOT_RUN, "32-bit");
    expect_failure(RUN(dangle, foreign_program(ELFCLASS64, EM_PPC64, "")), CANNOT_RUN,
                   "another architecture");
    expect_failure(
        RUN(dangle, foreign_program(ELFCLASS64, CPU_ELF_MACHINE, "/lib/ld-musl-x86_64.so.1")),
        CANNOT_RUN, "ld-musl-x86_64.so.1, and Dangle needs glibc");
}

Test(launcher, accepts_setuid_that_changes_nothing)
{
    shell(format("cp '%s' own; chgrp $(id -g) own; chmod 6755 own", mistakes));
    expect_report(RUN(dangle, scratch_path("own"), "read_freed"), "heap-use-after-free", SIGSEGV);
}

Test(launcher, refuses_setuid_and_setgid_that_take_effect)
{
    const char *copy = scratch_path("other");
    shell(format("cp '%s' other", mistakes));
    struct statvfs mount;
    if (chown(copy, getuid() + 1, getgid() + 1) != 0 || statvfs(copy, &mount) != 0 ||
        (mount.f_flag & ST_NOSUID) || matches(shell("cat /proc/self/status"), "NoNewPrivs:.1"))
        cr_skip_test("cannot make a program here that changes its user");
    shell("chmod 4755 other");
    expect_failure(RUN(dangle, copy), CANNOT_RUN, "is setuid");
    shell("chmod 2755 other");
    expect_failure(RUN(dangle, copy), CANNOT_RUN, "is setgid");
}

Test(launcher, works_through_a_link_and_from_an_awkward_path)
{
    shell(format("mkdir -p 'a b:c/.libs'; cp '%s' '%s' 'a b:c'; cp '%s' 'a b:c/.libs'; "
                 "ln -s 'a b:c/dangle' link",
                 dangle, dangle_report, PRELOAD_LIBRARY));
    const char *runtime = format("XDG_RUNTIME_DIR=%s", scratch_path(""));
    for (int repeat = 0; repeat < 2; repeat++) {
        struct outcome outcome = run_with(runtime, LIST("./link", mistakes, "read_freed"));
        expect_report(outcome, "heap-use-after-free", SIGSEGV);
        EXPECT_IN_ORDER(outcome.err, " in peek ");
    }
}

Test(launcher, says_when_its_library_is_missing)
{
    if (access(LIBDIR "/libdangle-preload.so", F_OK) == 0)
        cr_skip_test("the installed library would be found");
    shell(format("cp '%s' .", dangle));
    expect_failure(RUN(scratch_path("dangle"), "true"), CANNOT_LAUNCH,
                   "cannot find libdangle-preload.so");
}

Test(launcher, works_in_a_staged_installation)
{
    shell(format("mkdir -p './%1$s' './%2$s'; cp '%3$s' '%4$s' './%1$s'; cp '%5$s' './%2$s'",
                 BINDIR, LIBDIR, dangle, dangle_report, PRELOAD_LIBRARY));
    struct outcome outcome = run_with(format("XDG_RUNTIME_DIR=%s", scratch_path("")),
                                      LIST(scratch_path(BINDIR "/dangle"), mistakes, "read_freed"));
    expect_report(outcome, "heap-use-after-free", SIGSEGV);
    EXPECT_IN_ORDER(outcome.err, " in peek ");
}
