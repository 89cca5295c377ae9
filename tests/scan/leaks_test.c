/* The leak check. */
#include "support/trial.h"

static void expect_fate(const char *scenario, const char *options)
{
    struct outcome outcome = TRY("roots", scenario, options);
    bool is_lost = strncmp(scenario, "lost_", strlen("lost_")) == 0;
    bool is_kept = strncmp(scenario, "kept_", strlen("kept_")) == 0;
    const char *wanted = is_lost ? "Direct leak of 77 bytes" : "Possible leak of 77 bytes";
    cr_expect(outcome.status == is_lost && count_of(outcome.err, " leak of ") == !is_kept &&
                  (is_kept ? !outcome.err[0] : strstr(outcome.err, wanted) != NULL),
              "%s with %s gave status %d, signal %d:\n%s", scenario, options, outcome.status,
              outcome.signal, outcome.err);
}

static void expect_fates(const char *options)
{
    for (const char **name = scenarios_of("roots"); *name; name++)
        expect_fate(*name, format("leaks:symbolizer=/bin/true:%s", options));
}

Test(leaks, are_judged_rightly_among_fenced_blocks)
{
    expect_fates("");
}

Test(leaks, are_judged_rightly_among_aliased_blocks)
{
    expect_fates("fence=off");
}

Test(leaks, are_judged_rightly_among_unguarded_blocks)
{
    expect_fates("mode=sample");
}

static const char *leaks_of(const char *scenario, unsigned groups)
{
    struct outcome outcome = TRY("leaks", scenario, "leaks");
    cr_expect_eq(outcome.status, 1, "%s", outcome.err);
    cr_expect_eq(count_of(outcome.err, "ERROR: dangle: memory-leak"), groups, "%s", outcome.err);
    return outcome.err;
}

Test(leaks, are_not_looked_for_by_default)
{
    expect_clean(TRY("leaks", "plain"));
}

Test(leaks, are_grouped_by_stack_largest_first)
{
    EXPECT_IN_ORDER(leaks_of("plain", 2), "2097152 bytes", "make_block", "300 bytes", "make_block");
    EXPECT_IN_ORDER(leaks_of("in_a_thread_that_ended", 1), "100 bytes");
}

Test(leaks, have_one_direct_block_per_structure)
{
    EXPECT_IN_ORDER(leaks_of("chain", 2), "24 bytes", "make_chain", "479976 bytes", "make_chain");
    EXPECT_IN_ORDER(leaks_of("ring", 2), "24 bytes", "48 bytes");
}

Test(leaks, spare_what_any_root_reaches)
{
    for (const char *const *mode =
             LIST("mode=exact", "mode=fast", "mode=adaptive", "mode=sample:sample_rate=0");
         *mode; mode++)
        expect_clean(TRY("leaks", "everything_is_reachable", format("leaks:%s", *mode)));
}

Test(leaks, are_found_on_request)
{
    cr_expect_str_eq(TRY("leaks", "on_request").out, "0 then 1\n");
}
