/* What mode=adaptive and the focus option promise. */
#include "support/trial.h"

#include <unistd.h>

#define ADAPTIVE "mode=adaptive"

Test(adaptive, traps_on_rare_paths_and_on_hot_ones_that_repeat)
{
    for (const char *const *name =
             LIST("rare_path", "rare_path_on_another_thread", "rare_path_after_much_live_data",
                  "hot_path_that_goes_wrong_late");
         *name; name++)
        expect_dangling(TRY("paths", *name, ADAPTIVE), SIGSEGV, *name);
}

Test(adaptive, a_new_path_traps_however_many_came_before)
{
    if (sysconf(_SC_PHYS_PAGES) / 8 < 41000)
        cr_skip_test("an eighth of this machine's memory does not hold a page for each path");
    struct outcome outcome = TRY("paths", "rare_path_after_40000_others", ADAPTIVE);
    expect_dangling(outcome, SIGSEGV, "many paths");
    cr_expect_null(strstr(outcome.err, "WARNING"), "%s", outcome.err);
}

Test(adaptive, says_at_a_limit_that_new_paths_may_get_no_fence)
{
    struct outcome outcome = TRY("paths", "many_paths_in_little_address_space", ADAPTIVE);
    cr_expect_eq(count_of(outcome.err, "WARNING"), 1, "%s", outcome.err);
    EXPECT_IN_ORDER(outcome.err, "ulimit -v", "new call path");
}

Test(adaptive, evidence_has_both_stacks_and_the_flag_that_makes_it_trap)
{
    for (const char *const *name =
             LIST("written_then_reused", "written_then_exit", "written_then_underscore_exit",
                  "written_after_its_thread_ended", "pointer_followed");
         *name; name++) {
        struct outcome first = TRY("paths", *name, ADAPTIVE);
        expect_dangling(first, strstr(*name, "written") ? SIGABRT : SIGSEGV, *name);
        EXPECT_IN_ORDER(first.err, "1000-byte block");
        struct outcome second =
            TRY("paths", *name, format(ADAPTIVE ":%s", advised_options(first.err)));
        expect_dangling(second, SIGSEGV, *name);
        EXPECT_IN_ORDER(second.err, strstr(*name, "written") ? "WRITE" : "READ", *name, "freed by");
        cr_expect_null(strstr(second.err, "--focus"), "%s", second.err);
    }
}

Test(adaptive, a_double_free_has_three_stacks)
{
    struct outcome outcome = TRY("paths", "freed_twice", ADAPTIVE);
    expect_report(outcome, "double-free", SIGABRT);
    EXPECT_IN_ORDER(outcome.err, "freed_twice", "drop_block", "make_block");
}

Test(adaptive, a_module_in_focus_is_checked_exactly)
{
    expect_clean(TRY("paths", "read_once", ADAPTIVE ":focus=libother*"));
    for (const char *const *options =
             LIST(ADAPTIVE ":focus=libother*,pat?s", ADAPTIVE ":focus=*/programs/*",
                  "mode=sample:focus=paths");
         *options; options++)
        expect_dangling(TRY("paths", "read_once", *options), SIGSEGV, *options);
}

Test(adaptive, shares_no_memory_and_nor_does_sample)
{
    const char *shared = "^[0-9a-f-]+ rw-s ";
    cr_expect(matches(TRY("paths", "lists_its_mappings", "mode=exact").out, shared));
    for (const char *const *mode = LIST(ADAPTIVE, "mode=sample:sample_rate=20"); *mode; mode++) {
        const char *maps = TRY("paths", "lists_its_mappings", *mode).out;
        cr_expect(strstr(maps, "[stack]") && !matches(maps, shared), "%s", maps);
    }
}

Test(adaptive, stats_give_the_share_of_blocks_and_of_paths)
{
    const char *stats = TRY("paths", "read_once", ADAPTIVE ":stats").err;
    cr_expect(matches(stats, "share of blocks guarded: [1-9]\\.[0-9]+%") &&
                  matches(stats, "share of paths guarded: 100\\.00%"),
              "%s", stats);
}
