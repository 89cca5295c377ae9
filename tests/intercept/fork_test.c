/* fork among busy threads, and then everything at once. */
#include "support/trial.h"

static void expect_forks(const char *options)
{
    for (const char **name = scenarios_of("forks"); *name; name++)
        expect_passes("forks", *name, options);
}

Test(fork, copies_aliased_blocks_at_the_same_instant)
{
    expect_forks("fence=off");
}

Test(fork, needs_no_copy_of_private_blocks)
{
    expect_forks("mode=adaptive");
}

static void expect_stress_passes(const char *back_end, unsigned seed)
{
    const char *revoke = format("--revoke=%s", back_end);
    if (!strstr(RUN((DANGLE), revoke, "--stats", "true").err, format("back end: %s", back_end)))
        cr_skip_test("this system has no %s", back_end);
    for (const char *const *mode = LIST(EVERY_MODE); *mode; mode++, seed++) {
        const char *options = format("revoke=%s:leaks:mode=%s", back_end, *mode);
        struct outcome outcome = TRY("stress", format("%u", seed), options);
        unsigned notices = count_of(outcome.err, "a signal handler called malloc");
        cr_expect(outcome.status == 0 && count_of(outcome.err, "\n") == notices,
                  "seed %u with %s gave status %d, signal %d:\n%s", seed, options, outcome.status,
                  outcome.signal, outcome.err);
    }

    struct outcome outcome =
        TRY("stress", format("%u", seed), format("revoke=%s", back_end), .has_bug = true);
    cr_expect(outcome.signal == SIGABRT && count_of(outcome.err, "ERROR: dangle: double-free") == 1,
              "%s", outcome.err);
}

Test(stress, with_guard_regions)
{
    expect_stress_passes("guard", 10);
}

Test(stress, with_userfaultfd)
{
    expect_stress_passes("uffd", 20);
}

Test(stress, with_mprotect)
{
    expect_stress_passes("mprotect", 30);
}
