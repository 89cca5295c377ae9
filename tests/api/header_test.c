/* <dangle.h> under the compilers: the one that built us, and Clang too if it is installed. */
#include "support/run.h"

#include <criterion/criterion.h>
#include <string.h>

#define STRICT "-Wall -Wextra -pedantic -Wshadow -Werror -O2 -I'" SOURCE_DIR "/include'"
#define LINK "-L'" BUILD_DIR "/.libs' -Wl,-rpath,'" BUILD_DIR "/.libs' "

#define TWO_TYPES                                                                                  \
    "#include <dangle.h>\n"                                                                        \
    "DG_HANDLE(cat, struct cat_data); DG_HANDLE(dog, struct dog_data);\n"                          \
    "struct cat_data { int age; cat friend_; }; struct dog_data { int age; };\n"                   \
    "void feed(cat pet);\n"

struct compiler {
    const char *c, *cxx;
};

static void for_each_compiler(void (*check)(struct compiler))
{
    if (RUN("sh", "-c", CXX_COMPILER " --version").status != 0)
        cr_skip_test("there is no compiler");
    check((struct compiler){C_COMPILER, CXX_COMPILER});
    if (!strstr(C_COMPILER, "clang") && RUN("clang++", "--version").status == 0)
        check((struct compiler){"clang", "clang++"});
}

static struct outcome shell(const char *script, const char *input)
{
    return run((struct command){.argv = LIST("sh", "-c", script), .input = input});
}

static void check_macros(struct compiler compiler)
{
    const char *const languages[] = {format("%s -std=c99", compiler.c),
                                     format("%s -std=c11", compiler.c),
                                     format("%s -std=c++17 -x c++", compiler.cxx)};
    const char *const variants[] = {"", "-O0", "-DDG_UNCHECKED"};
    const char *program = format("%s/macros", scratch_directory());
    for (size_t i = 0; i < 3 * sizeof languages / sizeof *languages; i++)
        expect_clean(shell(format("%s " STRICT " %s '%s' -o '%s' " LINK "-ldangle-preload && '%s'",
                                  languages[i / 3], variants[i % 3],
                                  SOURCE_DIR "/tests/api/macros.c", program, program),
                           NULL));
}

Test(header, macros_work_in_every_language_checked_or_not)
{
    for_each_compiler(check_macros);
}

static const char *build(const char *compiler, const char *flags, const char *source)
{
    const char *program = format("%s/program", scratch_directory());
    expect_clean(shell(format("%s " STRICT " %s '" SOURCE_DIR "/tests/api/%s' -o '%s' " LINK
                              "-ldangle -pthread -ldl",
                              compiler, flags, source, program),
                       NULL));
    return program;
}

static void check_edges(struct compiler compiler)
{
    const char *const languages[] = {format("%s -std=gnu11", compiler.c),
                                     format("%s -std=c++17 -x c++", compiler.cxx)};
    for (size_t i = 0; i < 4; i++) {
        const char *program =
            build(languages[i / 2], i % 2 ? "-Wvla -D_FORTIFY_SOURCE=2" : "-O0", "edges.c");
        expect_clean(RUN(program, PROGRAM("api/plugin")));
        expect_clean(RUN(DANGLE, program, PROGRAM("api/plugin")));
    }
}

Test(header, scopes_and_libraries_end_however_they_are_left)
{
    for_each_compiler(check_edges);
}

static void check_objects(struct compiler compiler)
{
    expect_clean(RUN(build(compiler.cxx, "-std=c++17 -O0", "objects.cc")));
    const char *program = build(compiler.cxx, "-std=c++17", "objects.cc");
    const char *launcher = DANGLE;
    expect_clean(RUN(launcher, "--leaks", "--double-kill", program));
}

Test(header, cxx_objects_are_constructed_owned_and_destroyed)
{
    for_each_compiler(check_objects);
}

/* Without PIE, the program has its own copy of the table's address, which the preload must find. */
static void check_cxx(struct compiler compiler)
{
    const char *program = format("%s/cxx", scratch_directory());
    expect_clean(shell(format("%s -std=c++17 -pthread -fno-pic -no-pie " STRICT
                              " '%s' -o '%s' " LINK "-ldangle",
                              compiler.cxx, SOURCE_DIR "/tests/api/cxx.cc", program),
                       NULL));
    expect_clean(RUN(program));
    expect_clean(RUN(DANGLE, "--leaks", program));
}

Test(header, cxx_programs_work_with_and_without_the_preload)
{
    for_each_compiler(check_cxx);
}

static bool compiles(const char *compiler, const char *code)
{
    const char *script = format("%s -w -fsyntax-only -I'" SOURCE_DIR "/include' -", compiler);
    return shell(script, format(TWO_TYPES "%s\n", code)).status == 0;
}

static void check_mix_ups(struct compiler compiler)
{
    static const char *const pairs[][2] = {
        {"void f(cat c) { feed(c); }", "void f(dog d) { feed(d); }"},
        {"void f(cat c) { dg_kill(c.any); }", "void f(dg_handle h) { feed(h); }"},
        {"void f(cat a, cat b) { DG_ASSIGN(a, b); }", "void f(cat a, dog b) { DG_ASSIGN(a, b); }"},
        {"void f(cat c) { DG_PTR(int, c.any); }", "void f(cat c) { DG_PTR(struct dog_data, c); }"},
        {"DG_TYPE(cat, DG_HANDLE_FIELD(friend_));", "DG_TYPE(cat, DG_FIELD(friend_));"},
        {"DG_TYPE(cat, DG_FIELD(age));", "DG_TYPE(cat, DG_HANDLE_FIELD(age));"}};
    const char *const languages[] = {format("%s -x c", compiler.c),
                                     format("%s -x c++", compiler.cxx)};
    for (size_t i = 0; i < 2 * sizeof pairs / sizeof *pairs; i++) {
        const char *const *pair = pairs[i / 2];
        cr_expect(compiles(languages[i % 2], pair[0]), "%s: %s", languages[i % 2], pair[0]);
        cr_expect_not(compiles(languages[i % 2], pair[1]), "%s: %s", languages[i % 2], pair[1]);
    }
}

Test(header, mixing_up_types_does_not_compile)
{
    for_each_compiler(check_mix_ups);
}

#ifdef __x86_64__

/* The copy in released/ is the header of the first release, and must never be updated. */
static void check_released(struct compiler compiler)
{
    const char *command = format("%s -I'" SOURCE_DIR "/tests/api/released'", compiler.c);
    expect_clean(RUN(DANGLE, build(command, "", "macros.c")));
}

Test(header, programs_built_against_the_released_one_still_run)
{
    for_each_compiler(check_released);
}

/* The instructions up to the first return, without those that fetch the table's address, keep the
 * stack aligned or mark a branch target. */
static const char *live_path(struct compiler compiler, const char *flags)
{
    struct outcome outcome =
        shell(format("%s " STRICT " %s -x c -S -o - - | awk '/^\\tret/ { exit } "
                     "/^\\t[a-z]/ && !/dg_table_|\\(%%rax\\), %%rax|push|pop|endbr/ { printf \"%%s "
                     "\", $1 }'",
                     compiler.c, flags),
              "#include <dangle.h>\nint get(dg_handle h) { return *DG_PTR(int, h); }\n");
    expect_clean(outcome);
    return outcome.out;
}

/* The last move is the program's own read. */
static void check_instructions(struct compiler compiler)
{
    const char *checked = live_path(compiler, "");
    cr_expect(matches(checked, "^movl addq? j(nc|ae) movl $"), "%s: %s", compiler.c, checked);
    const char *unchecked = live_path(compiler, "-DDG_UNCHECKED");
    cr_expect(matches(unchecked, "^((mov|add). )+$"), "%s: %s", compiler.c, unchecked);
}

Test(header, the_live_path_is_three_instructions)
{
    for_each_compiler(check_instructions);
}

#endif
