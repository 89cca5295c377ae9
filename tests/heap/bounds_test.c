/* Accesses out of bounds: at fences, in canaries, and blamed on the right block. */
#include "support/trial.h"

#define OVERFLOW "heap-buffer-overflow"

static void expect_trap(struct outcome outcome, const char *scenario, const char *words)
{
    expect_report(outcome, OVERFLOW, SIGSEGV);
    EXPECT_IN_ORDER(outcome.err, words, scenario, "allocated by", scenario);
}

Test(fences, trap_at_the_instruction)
{
    static const struct {
        const char *scenario, *options, *words;
    } bugs[] = {
        {"read_past", "", "0 bytes past the end"},
        {"read_past", "mode=adaptive", "0 bytes past the end"},
        {"read_past", "mode=sample:sample_rate=1", "0 bytes past the end"},
        {"write_far_past", "", "2936 bytes past the end"},
        {"read_past_large", "", "200000-byte"},
        {"read_past_empty", "", "0-byte"},
        {"read_past_aligned", "", "512-byte"},
        {"read_past_grown", "", "3000000-byte"},
        {"read_past_shrunk", "", "300000-byte"},
        {"read_past_late_in_a_loop", "", "32-byte"},
        {"read_one_past_odd", "align=1", "13-byte"},
        {"read_before", "fence=before", "8 bytes before the start"},
        {"read_before_late_in_a_loop", "fence=before", "8 bytes before the start"},
        {"read_before_whole_pages", "", "before the start"},
        {"read_before_in_a_loop", "", "8 bytes before the start"},
    };
    for (size_t i = 0; i < sizeof bugs / sizeof *bugs; i++)
        expect_trap(TRY("bounds", bugs[i].scenario, bugs[i].options), bugs[i].scenario,
                    bugs[i].words);
}

Test(fences, can_be_moved_or_turned_off)
{
    for (const char *const *options = LIST("fence=off", "fence=off:mode=adaptive", "fence=before");
         *options; options++) {
        expect_clean(TRY("bounds", "read_past", *options));
        expect_clean(TRY("bounds", "read_past_large", *options));
        expect_dangling(TRY("dangling", "read_small", *options), SIGSEGV, *options);
    }
    expect_clean(TRY("bounds", "read_before_in_a_loop", "fence=after"));
}

Test(fences, let_the_program_go_on_after_one_report)
{
    for (const char *const *name = LIST("write_far_past", "read_past_grown"); *name; name++) {
        struct outcome outcome = TRY("bounds", *name, "keep_going");
        cr_expect(outcome.status == 1 && count_of(outcome.err, "ERROR: dangle: ") == 1, "%s",
                  outcome.err);
    }
}

#define EACH_UNFENCED LIST("mode=exact:fence=off", "mode=adaptive:fence=off")

Test(canaries, are_on_both_sides_and_say_how_to_trap_the_write)
{
    for (const char *const *name =
             LIST("write_past_then_free", "write_before_then_free", "write_past_then_realloc",
                  "write_past_never_freed", "write_past_then_close_stderr_at_exit",
                  "write_before_never_freed");
         *name; name++) {
        for (const char *const *options = EACH_UNFENCED; *options; options++) {
            struct outcome first = TRY("bounds", *name, *options);
            expect_report(first, OVERFLOW, SIGABRT);
            const char *side = strstr(*name, "past") ? "0 bytes past the end" : "before the start";
            EXPECT_IN_ORDER(first.err, side, "allocated by", "culprit");
            expect_trap(TRY("bounds", *name, format("%s:%s", *options, advised_options(first.err))),
                        *name, side);
        }
    }
}

Test(canaries, blame_the_block_that_a_write_started_from)
{
    for (const char *const *name =
             LIST("write_over_live_neighbours", "write_over_freed_neighbours", "write_without_end");
         *name; name++) {
        for (const char *const *options = EACH_UNFENCED; *options; options++) {
            struct outcome outcome = TRY("bounds", *name, *options);
            expect_report(outcome, OVERFLOW, outcome.signal == SIGSEGV ? SIGSEGV : SIGABRT);
            EXPECT_IN_ORDER(outcome.err, "past the end", "allocated by", "culprit");
        }
    }
}

Test(canaries, do_not_blame_a_neighbour_that_protects_its_own_pages)
{
    struct outcome outcome =
        TRY("bounds", "write_before_beside_a_protected_block", "mode=adaptive");
    expect_report(outcome, OVERFLOW, SIGABRT);
    EXPECT_IN_ORDER(outcome.err, "before the start", "allocated by", "culprit");
}

Test(canaries, give_one_report_for_one_run_over_many_blocks)
{
    for (const char *const *options = EACH_UNFENCED; *options; options++) {
        const char *err =
            TRY("bounds", "write_over_live_neighbours", format("keep_going:%s", *options)).err;
        cr_expect_eq(count_of(err, "ERROR: dangle: "), 1, "%s", err);
    }
}
