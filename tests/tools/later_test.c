/* dangle-report names frames later, or on another machine. */
#include "support/reports.h"

#include <string.h>

#define NAMED " in peek .*mistakes.c:[0-9]+\n.* \\| sink = "

static const char *build_id;

/* Leaves "log", from a stripped "app" that is then removed, and its "names". */
static void save_report(const char *report_format)
{
    shell(format("strip -o app '%1$s'; objcopy --only-keep-debug '%1$s' names; "
                 "'%2$s' --exitcode=0 --format=%3$s --symbolizer=/no/such/file ./app read_freed "
                 "2>log; rm app",
                 mistakes, dangle, report_format));
    build_id = shell("readelf -n names 2>&1 | sed -n 's/.*Build ID: //p' | tr -d '\\n'");
}

static void save_json(void)
{
    save_report("json");
}

static struct outcome read_log(const char *option, const char *variable)
{
    return run((struct command){
        .argv = LIST(dangle_report, "log", option),
        .env = LIST(format("DEBUGINFOD_CACHE_PATH=%s", scratch_path("cache")), variable),
        .directory = scratch_path("")});
}

static void expect_named_with(const char *option)
{
    struct outcome outcome = read_log(option, NULL);
    expect_clean(outcome);
    EXPECT_MATCH(outcome.out, NAMED);
}

Test(later, from_the_program_where_it_was, .init = save_json)
{
    shell(format("cp '%s' app", mistakes));
    expect_named_with(NULL);
}

Test(later, from_a_text_report)
{
    save_report("text");
    expect_named_with("--debug-dir=names");
}

Test(later, from_a_build_id_directory, .init = save_json)
{
    shell(format("mkdir -p d/.build-id/%1$.2s; mv names d/.build-id/%1$.2s/%2$s.debug", build_id,
                 build_id + 2));
    expect_named_with("--debug-dir=d");
}

Test(later, from_a_file_of_any_name_in_a_debug_directory, .init = save_json)
{
    shell(format("mkdir -p d/e/f; mv names d/e/f/other; cp '%s' d/app", PROGRAM("report/inlined")));
    expect_named_with("--debug-dir=d");
}

Test(later, from_a_sysroot, .init = save_json)
{
    shell(format("mkdir -p 'root%1$s'; cp '%2$s' 'root%1$s/app'; cp '%3$s' app", scratch_path(""),
                 mistakes, PROGRAM("report/inlined")));
    expect_named_with("--sysroot=root");
}

Test(later, never_from_another_build, .init = save_json)
{
    shell(format("cp '%s' app", PROGRAM("report/inlined")));
    struct outcome outcome = read_log(NULL, NULL);
    EXPECT_IN_ORDER(outcome.err, "not using ", "/app: its build id (", "differs", build_id);
    EXPECT_MATCH(outcome.out, "#0 0x[0-9a-f]+ \\(/.*/app\\+0x");
    EXPECT_NO_MATCH(outcome.out, "shop|inlined");
}

Test(later, says_what_is_missing, .init = save_json)
{
    struct outcome outcome = read_log(NULL, NULL);
    expect_failure(outcome, 0,
                   format("cannot find %s (build id %s)", scratch_path("app"), build_id));
    EXPECT_IN_ORDER(outcome.out, "SUMMARY: dangle: heap-use-after-free (");
}

Test(later, shows_lines_from_a_source_directory, .init = save_json)
{
    shell("mkdir -p src/report; seq -f 'line %g moved' 500 >src/report/mistakes.c");
    struct outcome outcome = RUN(dangle_report, format("--source-dir=%s", scratch_path("src")),
                                 format("--debug-dir=%s", scratch_path("")), scratch_path("log"));
    EXPECT_IN_ORDER(outcome.out, format("| line %u moved", line_marked("read here")));
}

Test(later, asks_a_debuginfod_server_only_when_told_to, .init = save_json)
{
    shell(format("mkdir -p server/buildid/%1$s; strip -o app '%2$s'; "
                 "mv names server/buildid/%1$s/debuginfo",
                 build_id, mistakes));
    const char *servers = format("DEBUGINFOD_URLS=file://%s", scratch_path("server"));
    EXPECT_NO_MATCH(read_log(NULL, servers).out, NAMED);
    shell("test ! -e cache");
    expect_failure(read_log("--debuginfod", "DEBUGINFOD_URLS="), 2, "DEBUGINFOD_URLS");
    if (!strstr(shell("PATH=$PATH:/sbin ldconfig -p"), "libdebuginfod.so.1"))
        cr_skip_test("libdebuginfod is not installed");
    EXPECT_MATCH(read_log("--debuginfod", servers).out, NAMED);
    shell(format("rm -r cache; mv app server/buildid/%s/executable", build_id));
    EXPECT_MATCH(read_log("--debuginfod", servers).out, NAMED);
}

Test(later, groups_runs_at_different_addresses)
{
    shell(format("strip -o app '%s'; for run in 1 2 3 4 5; do for format in text json; do "
                 "'%s' --keep-going --exitcode=0 --format=$format --symbolizer=/no/such/file "
                 "./app two_bugs >>log 2>&1; done; done",
                 mistakes, dangle));
    EXPECT_MATCH(read_log("--format=summary", NULL).out,
                 "^ +10 .*app\\+0x.*\n +10 .*app\\+0x.*\n20 reports of 2 distinct bugs$");
}
