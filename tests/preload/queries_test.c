/* What a program can ask of the heap: references, descriptions and leaks. */
#include "preload/subject.h"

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
    for (const char *const *mode = EACH_MODE; *mode; mode++)
        expect_clean(TRY("leaks", "everything_is_reachable", format("leaks:%s", *mode)));
}

Test(leaks, are_found_on_request)
{
    cr_expect_str_eq(TRY("leaks", "on_request").out, "0 then 1\n");
}

Test(descriptions, can_be_called_from_gdb_which_stops_at_the_access)
{
    struct outcome outcome = RUN("gdb", "-nx", "-batch", "-iex", "set debuginfod enabled off",
                                 "-ex", "run", "-ex", "call (void)dg_describe(place)", "--args",
                                 (DANGLE), (PROGRAM("preload/programs/dangling")), "read_small");
    if (strstr(outcome.err, "ptrace"))
        cr_skip_test("this system does not allow debugging");
    EXPECT_IN_ORDER(outcome.out, "received signal SIG", "in read_byte");
    EXPECT_IN_ORDER(outcome.err, "offset 12 of a 40-byte block", "drop_block", "make_block");
}
