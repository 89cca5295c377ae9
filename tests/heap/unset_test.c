/* New blocks are filled, and a use of the fill is traced to its block. */
#include "support/trial.h"

#define UNSET "heap-use-of-unset-value"
#define FILLING_MODES                                                                              \
    LIST("mode=exact", "mode=fast:fence=off", "mode=adaptive", "mode=sample:sample_rate=1")

static struct outcome try_as_json(const char *scenario, const char *options)
{
    return TRY("unset", scenario, format("format=json:symbolizer=/bin/false:%s", options));
}

static void expect_origin(const char *scenario, const char *options, int size, int offset)
{
    const char *report = try_as_json(scenario, options).err;
    cr_expect(strstr(report, UNSET) && matches(report, format("\"size\": ?%d[,}]", size)) &&
                  matches(report, format("\"offset\": ?%d[,}]", offset)),
              "%s, %s:\n%s", scenario, options, report);
}

Test(unset, a_pointer_is_traced_to_its_block_and_offset)
{
    for (const char *const *mode = FILLING_MODES; *mode; mode++) {
        for (const char *const *name = LIST("followed", "followed_after_many_blocks",
                                            "followed_from_a_copy", "grown", "aligned");
             *name; name++)
            expect_origin(*name, *mode, 32, 8);
        expect_origin("called", *mode, 32, 24);
        for (const char *const *name = LIST("freed", "reallocated", "passed_to_the_kernel"); *name;
             name++)
            expect_origin(*name, *mode, 32, 16);
    }
    expect_origin("passed_to_libc", "mode=exact", 32, 16);
    EXPECT_IN_ORDER(TRY("unset", "called").err, UNSET, "in called", "allocated by", "new_bytes");
}

Test(unset, a_string_is_traced_to_its_first_unset_byte)
{
    for (const char *const *options = LIST("mode=adaptive", "fence=off", "align=1"); *options;
         options++) {
        expect_origin("unended", *options, 32, 3);
        expect_origin("one_byte_unended", *options, 4, 3);
        expect_origin("ended_too_late", *options, 16, 6);
        expect_origin("appended_to", *options, 32, 0);
        expect_origin("compared", *options, 32, 2);
        expect_origin("searched", *options, 32, 3);
        expect_origin("spanned", *options, 32, 3);
        expect_origin("unended_path", *options, 32, 3);
        expect_origin("wide", *options, 64, 4);
    }
}

Test(unset, going_on_ends_the_string)
{
    struct outcome outcome = TRY("unset", "appended_to", "keep_going");
    cr_expect(count_of(outcome.err, "ERROR: dangle: ") == 1 && !strstr(outcome.err, "failed:"),
              "%s", outcome.err);
}

Test(unset, only_strict_looks_at_data)
{
    expect_origin("sent", "unset=strict", 64, 8);
    expect_origin("sent_through_a_stream", "unset=strict", 64, 8);
    expect_origin("sent_from_a_copy", "unset=strict", 32, 16);
    expect_clean(TRY("unset", "sent"));
}

Test(unset, sound_programs_draw_no_report)
{
    for (const char **name = scenarios_of("unset"); *name; name++)
        for (const char *const *mode = FILLING_MODES; *mode && strstr(*name, "sound_"); mode++)
            expect_clean(TRY("unset", *name, format("unset=strict:strict_calls:%s", *mode)));
}

Test(unset, can_be_turned_off)
{
    expect_clean(TRY("unset", "freed", "unset=off"));
}

Test(unset, another_crash_names_the_fill)
{
    EXPECT_IN_ORDER(TRY("unset", "used_as_an_index").err, "crashed", "fills new blocks");
}

Test(fill, options_choose_the_bytes)
{
    struct outcome outcome =
        TRY("unset", "shows_its_bytes", "malloc_fill=7:free_fill=9:keep_going");
    cr_expect_str_eq(outcome.out, "7 7 9\n");
}

Test(strict_calls, report_only_when_asked)
{
    static const char *const bugs[][2] = {{"overlapping_memcpy", "overlapping-copy"},
                                          {"overlapping_strcpy", "overlapping-copy"},
                                          {"negative_size", "negative-size"},
                                          {"realloc_to_zero", "realloc-to-zero"}};
    for (size_t i = 0; i < sizeof bugs / sizeof *bugs; i++) {
        expect_clean(TRY("unset", bugs[i][0]));
        expect_report(TRY("unset", bugs[i][0], "strict_calls"), bugs[i][1], SIGABRT);
    }
}
