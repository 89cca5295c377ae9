/* Whole programs: their reports, their options and their limits. */
#include "support/run.h"

#include <criterion/criterion.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/personality.h>

#define MISUSE(name) PROGRAM("api/misuse/" name)

static struct outcome run_with(const char *options, const char *program, const char *argument)
{
    return run((struct command){.argv = LIST(program, argument),
                                .env = LIST(format("DANGLE_OPTIONS=%s", options))});
}

static const char *expect_abort(struct outcome outcome, const char *kind)
{
    expect_report(outcome, kind, SIGABRT);
    return outcome.err;
}

static struct outcome run_limited(const char *kib, const char *program, const char *argument)
{
    return run((struct command){
        .argv = LIST("sh", "-c", "ulimit -v $0 && exec \"$@\"", kib, program, argument),
        .env = LIST("DANGLE_OPTIONS=depth=0")});
}

Test(process, the_heap_axioms_hold)
{
    expect_clean(run_with("", PROGRAM("api/axioms"), "1"));
    expect_clean(run_with("depth=0", PROGRAM("api/axioms"), "2"));
}

Test(process, the_heap_axioms_hold_in_2_gb)
{
    expect_clean(run_limited("2000000", PROGRAM("api/axioms"), "3"));
}

Test(process, the_heap_axioms_hold_under_the_preload)
{
    expect_clean(RUN(DANGLE, "--leaks", PROGRAM("api/axioms"), "4"));
    const char *report = expect_abort(RUN(DANGLE, MISUSE("reused")), "stale-handle");
    EXPECT_IN_ORDER(report, "in kill_victim", "in make_victim");
}

Test(process, threads_caches_never_revive_a_handle)
{
    expect_clean(run_with("depth=0", PROGRAM("api/caches"), NULL));
}

Test(process, running_out_of_memory_is_an_ordinary_failure)
{
    const char *const sizes[] = {"100", "1000000"};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        struct outcome outcome = run_limited("200000", PROGRAM("api/exhaustion"), sizes[i]);
        expect_clean(outcome);
        cr_expect_gt(strtol(outcome.out, NULL, 10) * strtol(sizes[i], NULL, 10), 100000000);
    }
}

Test(process, a_full_table_names_the_limit)
{
    struct outcome outcome = run_limited("200000", PROGRAM("api/exhaustion"), "1");
    cr_expect_eq(outcome.status, 0);
    EXPECT_IN_ORDER(outcome.err, "WARNING", "handle table", "ulimit -v");
}

/* ThreadSanitizer cannot start if the kernel spreads mappings too widely. */
static void expect_no_race(const char *program)
{
    personality(ADDR_NO_RANDOMIZE);
    expect_clean(RUN(program));
    expect_clean(run_with("depth=0", program, NULL));
}

Test(process, threads_do_not_race_in_the_library)
{
    expect_no_race(PROGRAM("api/stress-instrumented"));
}

Test(process, a_sanitized_program_sees_the_order_that_pins_give)
{
    expect_no_race(PROGRAM("api/stress"));
}

Test(misuse, none_and_forged_are_told_apart)
{
    EXPECT_IN_ORDER(expect_abort(RUN(MISUSE("none")), "stale-handle"), "the handle is none");
    EXPECT_IN_ORDER(expect_abort(RUN(MISUSE("forged")), "stale-handle"), "forged",
                    "0x5a5a5a5a5a5a5a5a");
}

Test(misuse, a_stale_use_has_its_own_stacks_after_reuse)
{
    const char *report = expect_abort(RUN(MISUSE("reused"), "1000"), "stale-handle");
    EXPECT_IN_ORDER(report, "DG_PTR(int, victim)", "24-byte", "in main", "in kill_victim",
                    "in make_victim", "(1, 1), guard counter now 1001");
    cr_expect(matches(report, "^    #0 0x[0-9a-f]+ in main .*reused.c:27$"), "%s", report);
    cr_expect(matches(report, "^SUMMARY: dangle: stale-handle .*reused.c:27 in main$"));
    cr_expect_null(strstr(report, "bystanders"));
}

Test(misuse, past_the_history_budget_it_has_none)
{
    const char *report =
        expect_abort(run_with("history=1", MISUSE("reused"), "30000"), "stale-handle");
    cr_expect_eq(count_of(report, "no stack was kept"), 2, "%s", report);
    cr_expect_null(strstr(report, "bystanders"));
}

Test(misuse, keep_going_reports_once_and_spares_the_heir)
{
    struct outcome outcome = run_with("keep_going=1", MISUSE("keep_going"), NULL);
    cr_expect(outcome.status == 1 && count_of(outcome.err, "ERROR: dangle: stale-handle") == 1);
    cr_expect_str_eq(outcome.out, "heir has 0\n");
}

Test(misuse, a_second_kill_is_harmless_or_reported)
{
    expect_clean(RUN(MISUSE("double_kill")));
    const char *report =
        expect_abort(run_with("double_kill=1", MISUSE("double_kill"), NULL), "double-free");
    EXPECT_IN_ORDER(report, "double_kill.c:10", "double_kill.c:7", "double_kill.c:6");
}

Test(misuse, killing_under_ones_own_pin_is_no_deadlock)
{
    EXPECT_IN_ORDER(expect_abort(RUN(MISUSE("own_pin")), "bad-free"), "dg_kill", "pinned");
}

Test(misuse, an_index_is_checked)
{
    EXPECT_IN_ORDER(expect_abort(RUN(MISUSE("out_of_bounds")), "heap-buffer-overflow"),
                    "DG_AT(int, numbers, 4)", "index 4");
}

Test(misuse, resetting_a_zone_is_the_free_stack)
{
    EXPECT_IN_ORDER(expect_abort(RUN(MISUSE("dead_zone")), "stale-handle"), "in dg_zone_reset",
                    "in end_request", "in dg_new_in", "dead_zone.c:15");
}

Test(misuse, a_flood_of_losses_shares_a_report)
{
    struct outcome outcome = RUN(MISUSE("long_chain"));
    cr_expect(outcome.status == 1 && count_of(outcome.err, "ERROR: dangle: memory-leak") == 11);
    EXPECT_IN_ORDER(outcome.err, "99990 blocks", "(800000 bytes)");
}

Test(misuse, a_plain_store_over_a_counted_reference_gets_a_warning)
{
    EXPECT_IN_ORDER(RUN(MISUSE("plain_store")).err, "WARNING", "without DG_ASSIGN");
}
