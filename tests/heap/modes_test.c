/* What mode=fast and mode=sample promise. */
#include "support/trial.h"

#include <stdlib.h>

/* A sampled free traps at once, so the signal varies. */
static void expect_caught(const char *scenario, const char *access)
{
    struct outcome outcome = TRY("misuse", scenario, "mode=fast");
    expect_dangling(outcome, outcome.signal == SIGSEGV ? SIGSEGV : SIGABRT, scenario);
    EXPECT_IN_ORDER(outcome.err, access, "48-byte block");
}

Test(fast, a_write_in_the_window_is_found_at_exit_fork_or_reuse)
{
    expect_caught("late_write", "offset 9");
    expect_caught("late_write_then_fork", "offset 9");
    expect_caught("late_write_then_reuse", "offset 9");
}

Test(fast, following_poison_is_reported)
{
    expect_caught("late_pointer", "read");
}

Test(fast, the_window_is_bounded)
{
    expect_dangling(TRY("misuse", "read_after_the_window", "mode=fast"), SIGSEGV, "fast");
}

Test(sample, poison_works_on_unguarded_blocks)
{
    const char *none = "mode=sample:sample_rate=0";
    expect_report(TRY("misuse", "late_write_then_reuse", none), USE_AFTER_FREE, SIGABRT);
    expect_report(TRY("misuse", "late_pointer", none), USE_AFTER_FREE, SIGSEGV);
}

static unsigned long figure(const char *stats, const char *label)
{
    cr_assert_not_null(strstr(stats, label), "%s", stats);
    return strtoul(strstr(stats, label) + strlen(label), NULL, 10);
}

static const char *stats_of_10000_blocks(const char *options)
{
    return TRY("interface", "freed_by_a_consumer", format("stats:%s", options)).err;
}

Test(sample, one_block_in_the_rate_is_guarded)
{
    const char *stats = stats_of_10000_blocks("mode=sample:sample_rate=10");
    unsigned long guarded = figure(stats, "blocks guarded: ");
    /* Ten standard deviations. */
    cr_expect(guarded > 700 && guarded < 1300, "%s", stats);
    cr_expect_geq(guarded + figure(stats, "blocks unguarded: "), 10000);
    cr_expect_eq(figure(stats_of_10000_blocks("mode=sample:sample_rate=0"), "blocks guarded: "), 0);
}

Test(sample, the_choice_differs_from_run_to_run)
{
    unsigned caught = 0;
    for (int attempt = 0; attempt < 40; attempt++)
        caught +=
            TRY("dangling", "read_small", "mode=sample:sample_rate=2:symbolizer=/none").signal != 0;
    cr_expect(caught > 0 && caught < 40, "%u of 40", caught);
}

Test(exact, every_block_is_guarded)
{
    const char *stats = stats_of_10000_blocks("mode=exact");
    cr_expect_geq(figure(stats, "blocks guarded: "), 10000);
    cr_expect_eq(figure(stats, "blocks unguarded: "), 0);
    cr_expect_gt(figure(stats, "peak memory: "), 0);
}

Test(exact, resident_memory_follows_the_survivors)
{
    if (back_end_is("mprotect"))
        cr_skip_test("under mprotect, freed pages stay resident");
    const char *pages = TRY("paths", "one_in_100_survives", "mode=exact:fence=off").out;
    cr_expect(*pages && strtoul(pages, NULL, 10) < 15000, "%s pages for 1000 blocks", pages);
}
