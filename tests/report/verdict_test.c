/* The report and the exit status arrive, however the process ends and whatever it has given up. */
#include "support/reports.h"
#include "support/trial.h"

#include <unistd.h>

static const char stand_in[] = BUILD_DIR "/dangle-valgrind";
#define CHECKED "leaks:keep_going:exitcode=9"

static struct outcome ending(const char *scenario, const char *options, bool has_bug)
{
    return TRY("endings", scenario, options, scratch_path(""), has_bug);
}

static struct outcome as_memcheck(const char *scenario, const char *flag, const char *bug)
{
    return run((struct command){.argv = LIST(stand_in, "--leak-check=full", "--error-exitcode=9",
                                             flag, scenario_path("endings"), scenario, bug),
                                .directory = scratch_path("")});
}

static void expect_leak_checked(const char *scenario)
{
    struct outcome outcome = ending(scenario, CHECKED, true);
    cr_expect_eq(outcome.status, 9, "%s:\n%s", scenario, outcome.err);
    EXPECT_IN_ORDER(outcome.err, "Direct leak of ", " in maybe_lose", "1 distinct error");
    outcome = ending(scenario, CHECKED, false);
    cr_expect(outcome.status == 3 && !*outcome.err && !*outcome.out, "%s:\n%s", scenario,
              outcome.err);
    outcome = as_memcheck(scenario, "-q", "bug");
    cr_expect(outcome.status == 9 && strstr(outcome.err, "definitely lost"), "%s:\n%s", scenario,
              outcome.err);
}

Test(verdict, comes_by_every_way_out)
{
    for (const char *const *way =
             LIST("bare_exit_group", "exit_group_through_libc", "underscore_exit", "quick");
         *way; way++)
        expect_leak_checked(*way);
    as_memcheck("bare_exit_group", "--log-file=log", NULL);
    EXPECT_IN_ORDER(read_file(scratch_path("log")), "ERROR SUMMARY: 0 errors");
}

Test(verdict, needs_no_descriptor)
{
    expect_leak_checked("without_descriptors");
}

Test(verdict, needs_no_proc)
{
    if (RUN("unshare", "--user", "--pid", "--fork", "true").status != 0)
        cr_skip_test("user namespaces are not allowed");
    expect_leak_checked("in_a_jail");
    expect_leak_checked("in_a_namespace");
}

Test(verdict, on_leaks_is_not_given_by_a_child_that_leaves_at_once)
{
    struct outcome outcome = ending("child_leaves_at_once", CHECKED, true);
    cr_expect_eq(outcome.status, 9);
    cr_expect_eq(count_of(outcome.err, "distinct error"), 1, "%s", outcome.err);
}

Test(verdict, has_no_block_of_libc_or_ours_after_underscore_exit)
{
    struct outcome outcome = as_memcheck("underscore_exit", "--show-leak-kinds=all", NULL);
    cr_expect_eq(outcome.status, 3);
    cr_expect_str_empty(outcome.out);
    EXPECT_IN_ORDER(outcome.err, "in use at exit: 33 bytes in 1 blocks");
}

Test(verdict, of_memcheck_follows_a_fatal_signal)
{
    for (const char *const *way = LIST("aborts", "is_terminated", "crashes"); *way; way++) {
        struct outcome outcome = as_memcheck(*way, "--tool=memcheck", "bug");
        cr_expect_neq(outcome.signal, 0);
        cr_expect_eq(count_of(outcome.err, "Process terminating"), 1, "%s", outcome.err);
        EXPECT_IN_ORDER(outcome.err, "Process terminating", "are definitely lost", "ERROR SUMMARY");
    }
}

Test(verdict, comes_whatever_becomes_of_stderr)
{
    for (const char *const *way = LIST("stderr_captured", "stderr_closed", "stderr_reused"); *way;
         way++) {
        const char *seen = shell(
            format("('%s' --mode=exact --keep-going '%s' %s bug || echo status $?) 2>&1 | cat",
                   dangle, scenario_path("endings"), *way));
        cr_expect_eq(count_of(seen, "ERROR: dangle"), 1, "%s", seen);
        EXPECT_IN_ORDER(seen, USE_AFTER_FREE, "1 distinct error", "status 1");
    }
    cr_expect_str_empty(read_file(scratch_path("data")));
}

Test(verdict, of_a_daemon_goes_to_the_file_that_it_named)
{
    const char *seen = shell(format("mkfifo fifo; '%s' --mode=exact '%s' detaches bug 2>&1 | cat; "
                                    "log=/tmp/dangle-report.$(cat fifo); cat $log; rm $log",
                                    dangle, scenario_path("endings")));
    EXPECT_IN_ORDER(seen, "reports in /tmp/dangle-report.PID", "SUMMARY: dangle: " USE_AFTER_FREE);
}

Test(verdict, counts_an_error_in_the_last_flush)
{
    expect_failure(ending("errs_in_the_last_flush", CHECKED ":mode=exact", true), 9,
                   "1 distinct error");
}

Test(verdict, says_what_was_not_checked)
{
    struct outcome outcome = ending("has_no_memory_left", CHECKED ":format=json", true);
    EXPECT_IN_ORDER(
        outcome.err,
        "the check is incomplete; leaks were not checked: there is not enough memory\n{");
    EXPECT_JSON(json_of(strchr(outcome.err, '{')), "unchecked.0.what", "leaks");
}

Test(leak_kinds, are_shown_and_fail_as_chosen)
{
    struct outcome outcome = ending("keeps_only_the_middle", "leaks:show_leaks=direct", true);
    expect_failure(outcome, 1, "Direct leak");
    EXPECT_NO_MATCH(outcome.err, "Possible leak");
    expect_failure(ending("keeps_only_the_middle", "leaks:fail_leaks=none", true), 0,
                   "Direct leak");
    expect_failure(ending("keeps_only_the_middle", "leaks:fail_leaks=direct,possible", false), 1,
                   "Possible leak of 33");
    outcome = ending("keeps_only_the_middle", "leaks:show_leaks=none", true);
    expect_failure(outcome, 1, "1 memory-leak");
    EXPECT_NO_MATCH(outcome.err, "ERROR");
    expect_failure(RUN(dangle, "--show-leaks=direct,some", "true"), 2, "bad value 'some'");
}
