/* An installed copy, as a user meets it: through pkg-config and man. */
#include "support/run.h"

#include <criterion/criterion.h>
#include <signal.h>

static const char *root;

/* Runs a script in the staging directory. flags PACKAGE is pkg-config for the copy there. */
static struct outcome in_stage(const char *script)
{
    const char *prelude = format(
        "cd '%s' && root=$PWD src='" SOURCE_DIR "' && man3=$(find $root -name man3) && "
        "export PKG_CONFIG_PATH=$(dirname $(find $root -name dangle.pc)) && "
        "flags() { pkg-config --define-variable=libdir=$root$(pkg-config --variable=libdir $1) "
        "--define-variable=includedir=$root$(pkg-config --variable=includedir $1) "
        "--cflags --libs $1; } && "
        "build() { if grep -q dangle.hpp \"$1\"; then cc='" CXX_COMPILER
        " -std=c++17 -x c++'; else cc='" C_COMPILER
        " -std=c99'; fi; $cc -Wall -Wextra -pedantic -Werror -g \"$1\" -o program "
        "$(flags $2); }",
        root);
    return RUN("sh", "-c", format("%s && %s", prelude, script));
}

static struct outcome run_example(const char *name)
{
    expect_clean(in_stage(format("build \"$src/tests/examples/%s\".c* dangle", name)));
    return RUN(format("%s/program", root));
}

static void expect_abort(const char *name, const char *kind, const char *const *parts)
{
    struct outcome outcome = run_example(name);
    expect_report(outcome, kind, SIGABRT);
    cr_expect(has_in_order(outcome.err, parts), "%s", outcome.err);
}

static void expect_leaks(const char *name, unsigned count, const char *output,
                         const char *const *parts)
{
    struct outcome outcome = run_example(name);
    cr_expect_eq(outcome.status, 1);
    cr_expect_eq(count_of(outcome.err, "ERROR: dangle: memory-leak"), count, "%s", outcome.err);
    cr_expect_str_eq(outcome.out, output);
    cr_expect(has_in_order(outcome.err, parts), "%s", outcome.err);
}

static void check_examples(void)
{
    expect_abort("handles", "stale-handle", LIST("alias)->x", "dg_kill(point)", "point = dg_new"));
    expect_abort("objects", "stale-handle", LIST("operator->", "hero.place->name", "cellar.reset"));
    expect_abort("scope", "stack-use-after-scope", LIST("in main", "in count_to"));
    expect_abort("mixed-mode", "type-mismatch", LIST("struct account", "struct reading"));
    expect_abort("lifetimes", "lifetime-violation", LIST("(cache)->next, reply", "reply = DG_"));
    expect_abort("own-allocator", "allocator-violation", LIST("overlap", "third =", "second ="));
    expect_leaks("cascade", 3, "alive: 0 0 0\n",
                 LIST("DG_CLEAR(list)", "a = DG_MAKE", "b = DG_MAKE", "c = DG_MAKE"));
    expect_leaks("ring", 2, "collected 2 blocks\n", LIST("dg_gc", "in make_ring"));
    struct outcome outcome = run_example("compaction");
    expect_clean(outcome);
    cr_expect(matches(outcome.out, "^returned 1[0-9]{3} KiB.* 499950000$"), "%s", outcome.out);
}

/* As in the tutorial. Unchecked, the second stage needs no library. */
static void check_stages(void)
{
    const char *compile =
        CXX_COMPILER " -std=c++17 -g -fno-exceptions $src/tests/examples/stages.cc -o program";
    const char *launch = "'" BUILD_DIR "/dangle' --mode=sample --sample-rate=0 ./program";
    EXPECT_IN_ORDER(in_stage(format("%s -DSTAGE=2 $(flags dangle) && %s", compile, launch)).err,
                    "heap-use-after-free", "visits++", "delete hero.place");
    EXPECT_IN_ORDER(in_stage(format("%s -DSTAGE=3 $(flags dangle) && ./program", compile)).err,
                    "stale-handle", "visits++", "dg::kill(hero.place)");
    expect_clean(
        in_stage(format("%s -DSTAGE=2 -DDG_UNCHECKED -I$src/include && ./program", compile)));
    cr_expect_null(strstr(in_stage("flags dangle; flags dangle-preload").out, "exceptions"));
}

static void check_manual(void)
{
    expect_clean(
        in_stage("{ echo dangle; echo dangle.hpp; cat $(find $root -name '*.h') | grep -owE "
                 "'(dg|DG)_\\w*[a-zA-Z]'; } | "
                 "sort -u >names && ls $man3 | sed 's/\\.3$//' | sort | diff names - >&2"));
    expect_clean(in_stage("for name in $(cat names); do "
                          "grep -q \"^\\.Nm $name\\>\" $man3/$name.3 || echo $name >&2; done"));
    expect_clean(in_stage(
        "for page in $(find $man3 -type f); do "
        "sed -n '/^\\.Sh EXAMPLES/,/^\\.Ed/{/^\\./!p}' $page >example.c && "
        "build example.c $(sed -n 's/^\\.Ql pkg-config.* //p' $page) && ./program 2>said || "
        "{ echo $page; cat said; } >&2; done"));
}

static struct outcome make(const char *target)
{
    return run((struct command){
        .argv = LIST(MAKE_PROGRAM, "-s", "-C", BUILD_DIR, target, format("DESTDIR=%s", root)),
        .env = LIST("MAKEFLAGS=")});
}

/* One test, so that it installs only once. */
Test(installed, examples_and_manual_work)
{
    if (RUN("sh", "-c", CXX_COMPILER " --version").status != 0)
        cr_skip_test("there is no compiler");
    root = scratch_directory();
    struct outcome outcome = make("install");
    cr_assert_eq(outcome.status, 0, "%s", outcome.err);
    check_examples();
    check_stages();
    check_manual();
    cr_expect_eq(make("uninstall").status, 0);
    cr_expect_str_empty(RUN("find", root, "-name", "*.[3h]*").out);
}
