/* Handles, owners and checked pointers, with the heap as their host and without. */
#include "support/trial.h"

#define TRAPPING_MODES "exact", "fast", "adaptive", "sample:sample_rate=1"

static void expect_correct_ones_pass(const char *program)
{
    for (const char **name = scenarios_of(program); *name; name++) {
        if (strncmp(*name, "bug_", strlen("bug_")) == 0)
            continue;
        struct outcome outcome = TRY(program, *name, .is_native = true);
        cr_expect(outcome.status == 0 && (!*outcome.err || strstr(outcome.err, "nothing is being")),
                  "%s: %s", *name, outcome.err);
        expect_passes(program, *name, "mode=adaptive:leaks=1:double_kill=1");
        expect_passes(program, *name, strstr(*name, "chains") ? "mode=sample" : "mode=exact");
    }
}

Test(hosted, correct_c_passes)
{
    expect_correct_ones_pass("handles");
}

Test(hosted, correct_cxx_passes)
{
    expect_correct_ones_pass("habits");
}

Test(hosted, a_raw_pointer_traps_and_the_report_says_why)
{
    static const char *const cases[][2] = {{"bug_pointer_outlives_kill", "freed by dg_kill"},
                                           {"bug_pointer_outlives_resize", "freed by dg_resize"},
                                           {"bug_pointer_outlives_compaction", "by dg_compact"}};
    for (const char *const *mode = LIST(TRAPPING_MODES); *mode; mode++)
        for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
            EXPECT_IN_ORDER(TRY("handles", cases[i][0], format("mode=%s", *mode)).err,
                            USE_AFTER_FREE, cases[i][1], "write_byte", "in dg_new:", "make_handle",
                            "handle:  0x000");
    EXPECT_IN_ORDER(TRY("habits", "bug_this_after_kill").err, USE_AFTER_FREE, "clicks++",
                    "in dg_kill", "in dg::make");
    EXPECT_IN_ORDER(TRY("handles", "bug_pointer_outlives_kill_in_arena").err, USE_AFTER_FREE,
                    "memset", "drop_handle", "make_in_arena", "handle:  0x000");
}

Test(hosted, a_block_keeps_its_stacks_when_the_memory_around_it_goes)
{
    EXPECT_IN_ORDER(TRY("handles", "bug_pointer_outlives_arena").err, USE_AFTER_FREE,
                    "offset 1 of a 48-byte block", "in dg_zone_destroy", "make_in_arena",
                    "handle:");
    EXPECT_IN_ORDER(TRY("handles", "bug_pointer_outlives_storage_of_pool").err, USE_AFTER_FREE,
                    "offset 1 of a 13-byte block", "drop_block", "in DG_POOL_ALLOC");
}

Test(hosted, blocks_meet_the_heaps_other_checks)
{
    EXPECT_IN_ORDER(TRY("handles", "bug_overflow").err, "heap-buffer-overflow", "make_handle",
                    "handle:  0x000");
    EXPECT_IN_ORDER(TRY("handles", "bug_freed_as_malloc_block").err, "alloc-dealloc-mismatch",
                    "came from dg_new");
}

/* The kind depends on which side the compiler evaluates first. */
Test(hosted, a_store_whose_value_kills_its_block_is_reported)
{
    const char *report = TRY("handles", "bug_store_while_the_block_is_killed").err;
    cr_expect(matches(report, "dangle: (heap-use-after-free|stale-handle)"), "%s", report);
    EXPECT_IN_ORDER(report, "in dg_kill", "kill_kept");
}

Test(hosted, lost_blocks_are_leaks)
{
    struct outcome outcome = TRY("handles", "bug_lost_blocks", "leaks=1");
    EXPECT_IN_ORDER(outcome.err, "48 bytes in 1 block", "make_in_arena", "13 bytes in 1 block",
                    "DG_POOL_ALLOC", "11 bytes in 1 block", "make_handle", "3 distinct errors");
}

Test(hosted, a_static_dies_with_its_malloc_block)
{
    EXPECT_IN_ORDER(TRY("handles", "bug_static_outlives_malloc_block").err, "stale-handle",
                    "drop_block", "in dg_static");
}

Test(hosted, checked_pointers_see_reuse_in_every_mode)
{
    for (const char *const *mode = LIST("exact:fence=off", "adaptive", "sample"); *mode; mode++) {
        const char *options = format("mode=%s", *mode);
        EXPECT_IN_ORDER(TRY("handles", "bug_typed_reference_after_reuse", options).err,
                        USE_AFTER_FREE, "DG_DEREF(reference)", "drop_block");
        const char *report = TRY("habits", "bug_ptr_after_reuse", options).err;
        EXPECT_IN_ORDER(report, USE_AFTER_FREE, "dg::ptr", "delete root");
        cr_expect(matches(report, "SUMMARY: [^\n]*habits.cc"), "%s", report);
    }
}

Test(hosted, a_kill_names_the_pin_in_its_way)
{
    EXPECT_IN_ORDER(TRY("handles", "bug_kill_of_own_pin", .is_native = true).err, "bad-free",
                    "dg_retire", "pinned by thread T1", "pin_kept");
    EXPECT_IN_ORDER(TRY("handles", "bug_kill_that_waits_for_ever", .is_native = true).err,
                    "a kill has waited", "drop_handle", "pinned by thread T2", "pin_kept");
}

Test(hosted, a_busy_line_is_still_named_without_a_host)
{
    EXPECT_IN_ORDER(TRY("handles", "bug_stale_handle_from_a_busy_line", .is_native = true).err,
                    "in dg_kill", "drop_handle", "sampled", "in dg_new", "make_handle", "sampled");
    const char *report = TRY("habits", "bug_stale_base", .is_native = true).err;
    EXPECT_IN_ORDER(report, "stale-handle", "in dg_kill", "drawn = dg::make_unique", "in dg::make",
                    "drawn = dg::make_unique");
    cr_expect(matches(report, "SUMMARY: [^\n]*habits.cc"), "%s", report);
}
