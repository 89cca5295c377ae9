/* <dangle/pool.h>. */
#include "support/run.h"

#include <criterion/criterion.h>
#include <signal.h>

#define POOLS PROGRAM("api/pools")

static const char *report_of(const char *mistake, const char *kind)
{
    struct outcome outcome = RUN(DANGLE, POOLS, mistake);
    expect_report(outcome, kind, SIGABRT);
    return outcome.err;
}

Test(pool, annotations_do_nothing_without_dangle)
{
    expect_clean(RUN(POOLS, "twice"));
}

Test(pool, libc_calls_are_checked_against_its_blocks)
{
    EXPECT_IN_ORDER(report_of("freed", "heap-use-after-free"), "20-byte", "in give", "in take");
    EXPECT_IN_ORDER(report_of("overflow", "heap-buffer-overflow"), "20-byte", "in take");
    EXPECT_IN_ORDER(report_of("reset", "heap-use-after-free"), "DG_POOL_RESET", "in take");
}

Test(pool, its_own_mistakes_are_reported)
{
    EXPECT_IN_ORDER(report_of("twice", "double-free"), "in give", "in give", "in take");
    EXPECT_IN_ORDER(report_of("inside", "bad-free"), "no block of that pool");
    EXPECT_IN_ORDER(report_of("outside", "allocator-violation"), "outside the storage");
    EXPECT_IN_ORDER(report_of("overlap", "allocator-violation"), "overlaps a live block");
}

Test(pool, the_checked_macros_follow_its_blocks)
{
    expect_clean(RUN(DANGLE, PROGRAM("api/pool_model")));
    expect_clean(RUN(DANGLE, "--mode=sample", PROGRAM("api/pool_model")));
}

Test(pool, a_kept_block_and_what_it_holds_are_no_leaks)
{
    expect_clean(RUN(DANGLE, "--leaks", POOLS));
    EXPECT_IN_ORDER(RUN(DANGLE, "--leaks", POOLS, "leak").err, "memory-leak", "abandon_blocks");
}
