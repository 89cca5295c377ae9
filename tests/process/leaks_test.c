/* The leak check: what it finds, and that the program cannot tell that it ran. */
#include "process/trial.h"

static void expect_fate(const char *scenario, const char *options)
{
    struct outcome outcome = try_scenario("roots", scenario, options);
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
    for (const char **name = list_scenarios("roots"); *name; name++)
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

Test(stopping, is_not_noticed)
{
    for (const char **name = list_scenarios("sleepers"); *name; name++)
        expect_passes("sleepers", *name, "fence=off");
}
