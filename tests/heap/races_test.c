/* The core of the runtime under ThreadSanitizer. */
#include "support/trial.h"

#include <unistd.h>

#define RACES PROGRAM("heap/races")

static struct outcome run_races(const char *options, const char *argument)
{
    if (access(RACES, X_OK) != 0)
        cr_skip_test("the compiler has no ThreadSanitizer");
    /* Older versions cannot start if the kernel places mappings too randomly. */
    const char *const *argv = LIST("setarch", "-R", (RACES), argument);
    bool can_fix_layout = RUN("sh", "-c", "setarch -R true").status == 0;
    struct outcome outcome = run((struct command){.argv = can_fix_layout ? argv : argv + 2,
                                                  .env = LIST(format("DANGLE_OPTIONS=%s", options)),
                                                  .timeout_seconds = 120});
    if (strstr(outcome.err, "FATAL: ThreadSanitizer"))
        cr_skip_test("ThreadSanitizer cannot start here");
    return outcome;
}

Test(races, are_absent_in_every_mode)
{
    for (const char *const *mode = LIST(EVERY_MODE); *mode; mode++) {
        struct outcome outcome = run_races(format("mode=%s", *mode), NULL);
        cr_expect(outcome.status == 0 && !outcome.err[0] && strcmp(outcome.out, "done\n") == 0,
                  "%s gave status %d, signal %d:\n%s", *mode, outcome.status, outcome.signal,
                  outcome.err);
    }
}

Test(races, would_be_seen)
{
    EXPECT_IN_ORDER(run_races("mode=sample", "race").err, "data race", "unprotected");
}
