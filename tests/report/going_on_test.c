/* keep_going, exitcode and suppressions in a running program. */
#include "support/reports.h"

#include <signal.h>

#define ONE_ERROR "dangle: 1 distinct error: 1 heap-use-after-free\n"

Test(exitcode, replaces_the_signal)
{
    expect_failure(RUN(dangle, "--exitcode=23", mistakes, "read_freed"), 23, "SUMMARY: ");
    expect_failure(RUN(dangle, "--exitcode=0", mistakes, "read_freed"), 0, "SUMMARY: ");
}

Test(keep_going, reports_each_bug_once_whoever_calls_it)
{
    struct outcome outcome = RUN(dangle, "--mode=exact", "--keep-going", mistakes, "two_bugs");
    expect_failure(outcome, 1, "2 distinct errors: 2 heap-use-after-free (1002 occurrences)\n");
    cr_expect_eq(count_of(outcome.err, "ERROR: dangle: "), 2);
    EXPECT_IN_ORDER(outcome.err, " in peek\n", " in poke\n");
    cr_expect_str_eq(outcome.out, "before\nafter\n");
}

Test(keep_going, starts_no_process_for_a_repeat)
{
    const char *counting =
        scratch_script("counting", format("#!/bin/sh\necho >>'%s'; exec '%s' \"$@\"",
                                          scratch_path("runs"), dangle_report));
    RUN(dangle, "--keep-going", format("--symbolizer=%s", counting), mistakes, "two_bugs");
    unsigned distinct_stacks = 3;
    unsigned searches_for_holders = 2;
    cr_expect_eq(count_of(read_file(scratch_path("runs")), "\n"),
                 distinct_stacks + searches_for_holders);
}

Test(keep_going, fails_however_the_program_ends)
{
    expect_failure(RUN(dangle, "--keep-going", "--exitcode=9", mistakes, "then_fail"), 9,
                   ONE_ERROR);
    expect_failure(RUN(dangle, "--keep-going", mistakes, "then_exit_at_once"), 1, ONE_ERROR);
    expect_failure(RUN(dangle, "--keep-going", mistakes, "then_quick_exit"), 1, ONE_ERROR);
    expect_failure(RUN(dangle, "--keep-going", mistakes, "nothing", "in-destructor"), 1, ONE_ERROR);
    expect_failure(RUN(dangle, "--keep-going", mistakes, "then_close_streams"), 1, ONE_ERROR);
}

Test(keep_going, does_not_hold_open_a_pipe_that_the_program_made)
{
    struct outcome outcome = run((struct command){
        .argv = LIST(dangle, "--keep-going", mistakes, "through_pager"), .timeout_seconds = 10});
    cr_expect_eq(outcome.status, 1);
    EXPECT_IN_ORDER(outcome.out, "SUMMARY: dangle: ");
}

Test(keep_going, leaves_the_status_alone_without_errors_or_with_exitcode_0)
{
    expect_clean(RUN(dangle, "--keep-going", "--exitcode=9", mistakes, "nothing"));
    expect_failure(RUN(dangle, "--keep-going", "--exitcode=0", mistakes, "then_fail"), 3,
                   ONE_ERROR);
}

Test(keep_going, leaves_no_trace_in_the_process)
{
    const char *log = format("--log-path=%s", scratch_path("log"));
    cr_expect_str_eq(RUN(dangle, "--keep-going", mistakes, "watch_for_effects").out, "done\n");
    cr_expect_str_eq(RUN(dangle, "--keep-going", log, mistakes, "watch_for_effects").out, "done\n");
    struct outcome outcome = RUN(dangle, "--keep-going", mistakes, "broken_pipe");
    cr_expect_str_eq(outcome.out, "done\n");
    cr_expect_eq(outcome.status, 1);
}

static const char *suppressing(const char *rules)
{
    return format("--suppressions=%s", scratch_file("rules", rules));
}

Test(suppressions, silence_an_error_and_the_program_goes_on)
{
    const char *const rules[] = {"heap-use-after-free:drop_block", "*:report/mistakes.c",
                                 "heap-use-after-free:mistakes"};
    for (size_t i = 0; i < sizeof rules / sizeof *rules; i++) {
        struct outcome outcome = RUN(dangle, suppressing(rules[i]), mistakes, "two_bugs");
        expect_clean(outcome);
        cr_expect_str_eq(outcome.out, "before\nafter\n");
    }
}

Test(suppressions, leave_other_errors_as_they_are)
{
    const char *option = suppressing("heap-use-after-free:peek\ndouble-free:poke\n");
    struct outcome outcome = RUN(dangle, option, mistakes, "two_bugs");
    expect_report(outcome, "heap-use-after-free", SIGSEGV);
    EXPECT_MATCH(outcome.err, "^SUMMARY: .* in poke$");
    expect_failure(RUN(dangle, option, "--mode=exact", "--keep-going", mistakes, "two_bugs"), 1,
                   "1 heap-use-after-free; 1001 suppressed\n");
}

Test(suppressions, a_bad_file_stops_the_program_before_it_starts)
{
    const char *option = suppressing("# fine\n\nuse-after-free:peek\n");
    const char *problem = "rules:3: bad suppression: unknown kind 'use-after-free'";
    expect_failure(RUN(dangle, option, "true"), 2, problem);
    struct outcome preloaded = run((struct command){
        .argv = LIST("echo", "started"),
        .env = LIST("LD_PRELOAD=" PRELOAD_LIBRARY, format("DANGLE_OPTIONS=%s", option + 2))});
    expect_failure(preloaded, 2, problem);
    cr_expect_str_empty(preloaded.out);

    shell("mkfifo pipe");
    expect_failure(RUN(dangle, "--suppressions=/no/such/file", "true"), 2,
                   "/no/such/file: No such");
    expect_failure(RUN(dangle, "--suppressions=/", "true"), 2, "Is a directory");
    expect_failure(RUN(dangle, format("--suppressions=%s", scratch_path("pipe")), "true"), 2,
                   "must be a regular file");
    expect_clean(RUN(dangle, "--suppressions=/dev/null", "true"));
}

Test(suppressions, those_that_dangle_report_writes_silence_the_same_run)
{
    shell(format("strip -o bare '%s'", mistakes));
    const char *const programs[] = {mistakes, scratch_path("bare"), PROGRAM("report/inlined")};
    for (size_t i = 0; i < sizeof programs / sizeof *programs; i++) {
        const char *log =
            scratch_file("log", RUN(dangle, "--keep-going", programs[i], "two_bugs").err);
        const char *rules = RUN(dangle_report, "--format=suppressions", log).out;
        EXPECT_MATCH(rules, "^heap-use-after-free:");
        struct outcome outcome = RUN(dangle, suppressing(rules), programs[i], "two_bugs");
        cr_expect(outcome.signal == 0 && !*outcome.err, "%s\n%s", rules, outcome.err);
    }
}
