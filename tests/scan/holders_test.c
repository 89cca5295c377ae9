/* The pointers that a report names, and the listing of those that dangle. */
#include "support/trial.h"

#define HOLDERS "still pointed to by:"

static const char *report_of(const char *scenario)
{
    return TRY("holders", scenario).err;
}

static void expect_line(const char *report, const char *expression)
{
    cr_expect(matches(report, expression), "wanted %s in:\n%s", expression, report);
}

Test(holders, the_one_that_was_used_comes_first)
{
    const char *report = report_of("element");
    EXPECT_IN_ORDER(report, "Page::columns", "16-byte Page", HOLDERS, "library.bookmarks[2].page",
                    "used here", "sheet", "local of count_columns");
    EXPECT_IN_ORDER(report_of("global"), HOLDERS, "open_page", "global", "used here", "copy");
    EXPECT_IN_ORDER(report_of("chain"), HOLDERS, "errands->next->subject", "void *", "used here");
}

Test(holders, containers_are_seen_through)
{
    const char *report = report_of("containers");
    for (const char *const *path =
             LIST("library.favourite->page", "library.shelves[1][2]", "library.history[...].page",
                  "library.by_number[...].second", "library.waiting[...]", "thread-local");
         *path; path++)
        EXPECT_IN_ORDER(report, HOLDERS, *path);
    EXPECT_IN_ORDER(report_of("view"), HOLDERS, "first.title", "std::string_view");
}

Test(holders, a_part_leads_to_the_whole)
{
    EXPECT_IN_ORDER(report_of("derived"), "Student", HOLDERS, "library.readers[...].second");
    EXPECT_IN_ORDER(report_of("behind_a_base"), "library.readers[...].second->homework");
    expect_line(report_of("intrusive"), "container_of\\(library.loans.next, Loan\\)->borrowed");
}

Test(holders, spare_capacity_holds_nothing)
{
    const char *report = report_of("spare_capacity");
    EXPECT_IN_ORDER(report, HOLDERS, "open_page");
    cr_expect(!strstr(report, "bookmarks[") && !strstr(report, "-byte block"), "%s", report);
}

Test(holders, other_threads_and_handles_count)
{
    expect_line(report_of("other_thread"), "held .*local of hold_page");
    EXPECT_IN_ORDER(TRY("held_handles", "stale_handle").err, "stale-handle", HOLDERS,
                    "game.target");
}

Test(holders, a_double_free_has_them_in_every_mode)
{
    for (const char *const *mode = LIST(EVERY_MODE); *mode; mode++)
        EXPECT_IN_ORDER(TRY("holders", "freed_twice", format("mode=%s", *mode)).err, "double-free",
                        HOLDERS, "open_page");
    cr_expect(!strstr(TRY("holders", "freed_twice", "holders=off").err, HOLDERS));
}

Test(holders, a_stripped_program_gets_offsets)
{
    const char *stripped = format("%s/stripped", scratch_directory());
    cr_assert_eq(RUN("strip", "-o", stripped, scenario_path("holders")).status, 0);
    EXPECT_IN_ORDER(RUN(DANGLE, stripped, "chain").err, HOLDERS, "offset 8 of a 16-byte block");
    EXPECT_IN_ORDER(RUN(DANGLE, stripped, "global").err, HOLDERS, "stripped+0x", "global");
}

Test(holders, overflows_and_leaks_have_types)
{
    EXPECT_IN_ORDER(report_of("overflow"), "heap-buffer-overflow", "16-byte Page");
    const char *leaks = TRY("holders", "leaks", "leaks=1").err;
    EXPECT_IN_ORDER(leaks, "of type Page");
    EXPECT_IN_ORDER(leaks, "of type Bookmark");
}

Test(holders, one_is_found_among_a_million_blocks)
{
    expect_line(TRY("holders", "crowd", "mode=adaptive").err, "subject|ran out of time");
}

Test(dangling, is_a_listing_of_what_can_be_reached)
{
    struct outcome outcome = TRY("holders", "latent", "dangling=1");
    cr_expect_eq(outcome.status, 0);
    cr_expect_eq(count_of(outcome.err, HOLDERS), 2, "%s", outcome.err);
    expect_line(outcome.err, "library.bookmarks\\[0\\].page.*[45]");
    EXPECT_IN_ORDER(outcome.err, "dangling-pointer", "open_page", "freed_page");
    cr_expect_eq(TRY("holders", "latent", "dangling=1:exitcode=7").status, 7);
    expect_passes("holders", "tidy", "dangling=1:exitcode=7");
    expect_passes("holders", "latent", "dangling=0");
}

Test(dangling, can_be_suppressed)
{
    const char *rules = format("%s/rules", scratch_directory());
    write_file(rules, "dangling-pointer:freed_page*\n");
    expect_passes("holders", "latent", format("dangling=1:exitcode=7:suppressions=%s", rules));
}

Test(dangling, can_be_asked_for)
{
    struct outcome outcome = TRY("held_handles", "on_request");
    cr_expect_eq(outcome.status, 0, "%s", outcome.err);
    EXPECT_IN_ORDER(outcome.err, "dangling-pointer", "table[2].name", "drop_block");
}
