/* Each bug is reported, with the right facts. */
#include "support/trial.h"

Test(bugs, every_dangling_access_traps)
{
    for (const char **name = scenarios_of("dangling"); *name; name++) {
        expect_dangling(TRY("dangling", *name), SIGSEGV, *name);
        expect_dangling(TRY("dangling", *name, "mode=sample:sample_rate=1"), SIGSEGV, *name);
        expect_dangling(TRY("dangling", *name, "mode=fast:fence=off"), SIGSEGV, *name);
        expect_dangling(TRY("dangling", *name, "mode=adaptive"), SIGSEGV, *name);
    }
}

Test(bugs, the_report_gives_access_offset_size_and_counters)
{
    const char *report = TRY("dangling", "read_small").err;
    EXPECT_IN_ORDER(report, "offset 12 of a 40-byte block", "READ", "read_byte", "read_small",
                    "dangling.c:", "main", "guard counter now 1");
    EXPECT_IN_ORDER(TRY("dangling", "write_small").err, "offset 0 of a 1-byte block", "WRITE");
    EXPECT_IN_ORDER(TRY("dangling", "inside_strlen").err, "offset 0 of a 100-byte",
                    "inside_strlen");
    EXPECT_IN_ORDER(TRY("dangling", "after_a_gigabyte_of_frees").err, "77-byte block");
    EXPECT_IN_ORDER(TRY("dangling", "freed_by_another_thread").err, "\"dangling\"", "freed by",
                    "\"reaper\"", "allocated by", "\"dangling\"");
}

Test(bugs, the_guard_counter_counts_later_owners)
{
    for (const char *const *options = LIST("fence=auto", "fence=off"); *options; options++) {
        const char *report = TRY("dangling", "after_its_slot_has_new_owners", *options).err;
        cr_expect(matches(report, ", 0\\), guard counter now ([2-9]|[1-9][0-9]+)$"), "%s", report);
    }
}

Test(bugs, aligned_and_reallocated_blocks_trap)
{
    expect_report(TRY("misuse", "over_aligned"), USE_AFTER_FREE, SIGSEGV);
    expect_report(TRY("misuse", "page_aligned"), USE_AFTER_FREE, SIGSEGV);
    for (const char *const *name = LIST("after_realloc", "after_large_realloc"); *name; name++) {
        struct outcome outcome = TRY("misuse", *name);
        expect_report(outcome, USE_AFTER_FREE, SIGSEGV);
        EXPECT_IN_ORDER(outcome.err, "in realloc", "shrink_and_read", "allocated by", "make_block");
    }
    struct outcome grown = TRY("mismatch", "reference_into_a_grown_vector");
    expect_report(grown, USE_AFTER_FREE, SIGSEGV);
    EXPECT_IN_ORDER(grown.err, "operator delete", "std::vector<char", "operator new");
}

Test(bugs, checks_at_free_work_in_every_mode)
{
    static const struct {
        const char *program, *scenario, *kind, *words;
    } bugs[] = {
        {"misuse", "double_free", "double-free", "32-byte"},
        {"misuse", "large_double_free", "double-free", "2097152-byte"},
        {"misuse", "realloc_of_freed", "double-free", "realloc"},
        {"misuse", "free_interior", "bad-free", "64-byte"},
        {"misuse", "free_global", "bad-free", "global"},
        {"misuse", "free_local", "bad-free", "on the stack"},
        {"misuse", "free_wild", "bad-free", "0x1234"},
        {"misuse", "overflow_odd_size", "heap-buffer-overflow", "13-byte"},
        {"misuse", "overflow_round_size", "heap-buffer-overflow", "32-byte"},
        {"misuse", "overflow_whole_pages", "heap-buffer-overflow", "1048576-byte"},
        {"misuse", "wrong_size", "new-delete-type-mismatch", "48 bytes"},
        {"mismatch", "new_then_free", "alloc-dealloc-mismatch", "operator new"},
        {"mismatch", "malloc_then_delete", "alloc-dealloc-mismatch", "operator delete"},
        {"mismatch", "array_then_delete", "alloc-dealloc-mismatch", "operator new[]"},
        {"mismatch", "counted_array_then_delete", "alloc-dealloc-mismatch", "operator new[]"},
        {"mismatch", "deleted_as_its_base", "new-delete-type-mismatch", "4 bytes"},
        {"mismatch", "another_alignment", "new-delete-type-mismatch", "alignment"},
        {"mismatch", "alignment_forgotten", "new-delete-type-mismatch", "alignment"},
    };
    for (size_t i = 0; i < sizeof bugs / sizeof *bugs; i++) {
        for (const char *const *mode = LIST("fence=off", "mode=adaptive:fence=off",
                                            "mode=sample:sample_rate=0:fence=off");
             *mode; mode++) {
            struct outcome outcome = TRY(bugs[i].program, bugs[i].scenario, *mode);
            expect_report(outcome, bugs[i].kind, SIGABRT);
            EXPECT_IN_ORDER(outcome.err, bugs[i].words, bugs[i].scenario);
        }
    }
}

Test(bugs, a_double_free_shows_both_frees_and_the_allocation)
{
    EXPECT_IN_ORDER(TRY("misuse", "double_free").err, "in double_free", "drop_block", "make_block");
}

Test(bugs, running_off_a_live_block_is_an_overflow)
{
    expect_report(TRY("misuse", "overflow_off_the_page"), "heap-buffer-overflow", SIGSEGV);
}

Test(bugs, going_on_sees_a_second_bug_and_spares_live_blocks)
{
    for (const char *const *options =
             LIST("keep_going", "keep_going:fence=off", "keep_going:mode=adaptive");
         *options; options++) {
        struct outcome outcome = TRY("misuse", "two_bugs_on_one_block", *options);
        cr_expect(outcome.status == 1 && strcmp(outcome.out, "went on\n") == 0, "%s", outcome.err);
        cr_expect_eq(count_of(outcome.err, "ERROR: dangle: "), 2, "%s", outcome.err);
        EXPECT_IN_ORDER(outcome.err, "READ", "WRITE");

        outcome = TRY("misuse", "same_bug_on_many_blocks", *options);
        cr_expect(outcome.status == 1 && strcmp(outcome.out, "went on\n") == 0, "%s", outcome.err);
    }
}

Test(rivals, cannot_both_free_one_block)
{
    for (const char **name = scenarios_of("rivals"); *name; name++) {
        for (const char *const *mode = LIST("exact", "adaptive", "sample"); *mode; mode++) {
            struct outcome outcome =
                TRY("rivals", *name, format("symbolizer=/bin/true:mode=%s", *mode));
            cr_expect(outcome.status == 0 &&
                          count_of(outcome.err, "ERROR: dangle: double-free") == 40,
                      "%s in %s:\n%.3000s", *name, *mode, outcome.err);
        }
    }
}

Test(bugs, the_align_option_applies_to_new)
{
    expect_report(TRY("mismatch", "read_just_past_new", "align=1:fence=after"),
                  "heap-buffer-overflow", SIGSEGV);
}
