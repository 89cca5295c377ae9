/* What a program can ask of the heap: references and descriptions. */
#include "support/trial.h"

#define EACH_MODE LIST("mode=exact", "mode=fast", "mode=adaptive", "mode=sample:sample_rate=0")

Test(references, never_lie)
{
    for (const char *const *mode = EACH_MODE; *mode; mode++) {
        expect_clean(TRY("references", "live_and_foreign_pointers_pass", *mode));
        expect_clean(TRY("references", "every_copy_dies_for_good", *mode));
    }
}

Test(references, report_with_their_expression)
{
    for (const char *const *mode = EACH_MODE; *mode; mode++) {
        struct outcome outcome = TRY("references", "stale_reference", *mode);
        expect_report(outcome, USE_AFTER_FREE, SIGABRT);
        EXPECT_IN_ORDER(outcome.err, "DG_REF(char, reference)", "references.c:");
        expect_report(TRY("references", "checked_pointer", *mode), USE_AFTER_FREE, SIGABRT);
    }
    expect_dangling(TRY("references", "stale_reference"), SIGABRT, "reference");
}

Test(references, say_once_that_nothing_is_checked_without_the_heap)
{
    struct outcome outcome = TRY("references", "stale_reference", .is_native = true);
    cr_expect_eq(outcome.status, 0);
    cr_expect_eq(count_of(outcome.err, "\n"), 1, "%s", outcome.err);
    EXPECT_IN_ORDER(outcome.err, "WARNING", "nothing is being checked");
}

Test(references, work_when_both_libraries_are_linked)
{
    expect_dangling(TRY("references-linked", "stale_reference", .is_native = true), SIGABRT,
                    "linked");
}

Test(descriptions, tell_live_freed_and_foreign_apart)
{
    struct outcome outcome = TRY("references", "descriptions");
    cr_expect_eq(outcome.status, 0);
    EXPECT_IN_ORDER(outcome.err, "41-byte", "make_block", "42-byte", "drop_block", "on the stack");
}

Test(descriptions, can_be_called_from_gdb_which_stops_at_the_access)
{
    struct outcome outcome = RUN("gdb", "-nx", "-batch", "-iex", "set debuginfod enabled off",
                                 "-ex", "run", "-ex", "call (void)dg_describe(place)", "--args",
                                 (DANGLE), (scenario_path("dangling")), "read_small");
    if (strstr(outcome.err, "ptrace"))
        cr_skip_test("this system does not allow debugging");
    EXPECT_IN_ORDER(outcome.out, "received signal SIG", "in read_byte");
    EXPECT_IN_ORDER(outcome.err, "offset 12 of a 40-byte block", "drop_block", "make_block");
}
