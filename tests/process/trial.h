/* Running the scenarios of tests/process/programs. */
#ifndef DANGLE_TESTS_PROCESS_TRIAL_H
#define DANGLE_TESTS_PROCESS_TRIAL_H

#include "preload/subject.h"

#define EVERY_MODE "exact", "exact:fence=off", "fast", "adaptive", "sample:sample_rate=20"

static inline const char *process_program(const char *name)
{
    return format("../../process/programs/%s", name);
}

static inline const char **list_scenarios(const char *program)
{
    return scenarios_of(process_program(program));
}

static inline struct outcome try_scenario(const char *program, const char *scenario,
                                          const char *options)
{
    return TRY(process_program(program), scenario, options);
}

static inline void expect_passes(const char *program, const char *scenario, const char *options)
{
    struct outcome outcome = try_scenario(program, scenario, options);
    cr_expect(outcome.status == 0 && !outcome.err[0], "%s with %s gave status %d, signal %d:\n%s",
              scenario, options, outcome.status, outcome.signal, outcome.err);
}

#endif
