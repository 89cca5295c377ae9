/* Running the scenarios in the programs folders. */
#ifndef DANGLE_TESTS_SUPPORT_TRIAL_H
#define DANGLE_TESTS_SUPPORT_TRIAL_H

#include "support/run.h"

#include <criterion/criterion.h>
#include <signal.h>
#include <string.h>

#define USE_AFTER_FREE "heap-use-after-free"
#define EVERY_MODE "exact", "exact:fence=off", "fast", "adaptive", "sample:sample_rate=20"

struct trial {
    const char *program, *scenario;
    const char *options; /* as in DANGLE_OPTIONS */
    const char *directory;
    bool has_bug, is_native;
};

/* In the directory that DANGLE_TEST_PROGRAMS names, if it is set. */
const char *scenario_path(const char *program);

struct outcome try_out(struct trial trial);

#define TRY(...) try_out((struct trial){.program = __VA_ARGS__})

/* Exit status 0 and nothing on standard error. */
void expect_passes(const char *program, const char *scenario, const char *options);

/* Ends with NULL. */
const char **scenarios_of(const char *program);

/* The one that Dangle uses when the tests do not name one. */
bool back_end_is(const char *name);

/* The flags at the end of a report, as in DANGLE_OPTIONS. */
const char *advised_options(const char *report);

/* One report, whose stacks show drop_block and make_block. */
void expect_dangling(struct outcome outcome, int signal_number, const char *scenario);

#endif
