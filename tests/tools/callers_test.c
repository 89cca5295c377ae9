/* Blame that passes through tail calls and allocators' wrappers. */
#include "support/reports.h"
#include "support/trial.h"

#define CALLERS scenario_path("callers")
#define TAIL_CALLS                                                                                 \
    "in drop_last .*:[0-9]+ \\(tail call\\)\n.*free\\(count\\);\n.* in release .* \\(tail "        \
    "call\\)\n.* in main "

static const char *read_back(const char *log, const char *option)
{
    return RUN(dangle_report, scratch_file("log", log), option).out;
}

static void need_every_call_site(void)
{
    if (matches(shell(format("readelf -wi '%s' | grep -m1 DW_AT_producer", CALLERS)), "clang"))
        cr_skip_test("Clang describes no call to free");
}

Test(tail_calls, are_recovered_and_leave_the_bug_id_alone)
{
    need_every_call_site();
    const char *text = RUN(dangle, CALLERS).err;
    EXPECT_MATCH(text, TAIL_CALLS);
    cr_expect_str_eq(read_back(text, NULL), text);
    EXPECT_MATCH(read_back(RUN(dangle, "--format=json", CALLERS).err, NULL), TAIL_CALLS);
    EXPECT_MATCH(read_back(RUN(dangle, "--symbolizer=/no/such/file", CALLERS).err, NULL),
                 TAIL_CALLS);
    scratch_file("whole", text);
    const char *without =
        shell("sed '/(tail call)/d; /free(count)/d; s/#2 \\(.* in main \\)/#0 \\1/' whole");
    EXPECT_IN_ORDER(read_back(format("%s%s", text, without), "--format=summary"),
                    "2 reports of 1 distinct");
}

Test(tail_calls, are_shown_only_as_far_as_every_way_agrees)
{
    const char *text = RUN(dangle, CALLERS, "either").err;
    EXPECT_MATCH(text, "#0 .* in release_either .*callers.c \\(tail call\\)\n.* in main ");
    EXPECT_NO_MATCH(text, " in drop_");
}

Test(wrappers, are_not_blamed_and_the_largest_leak_comes_first)
{
    for (const char *const *option = LIST("--format=text", "--format=json"); *option; option++)
        EXPECT_MATCH(
            read_back(RUN(dangle, "--leaks", *option, CALLERS, "leak_more").err,
                      "--format=summary"),
            " in leak_much  \\(direct: 100000 bytes in 100 blocks\\)\n.* in leak_little  ");
}

Test(wrappers, a_generated_rule_hides_one_leak)
{
    const char *rules =
        read_back(RUN(dangle, "--leaks", CALLERS, "leak").err, "--format=suppressions");
    EXPECT_MATCH(rules, "^memory-leak:stack obtain <- leak_little <- main$");
    const char *option = format("--suppressions=%s", scratch_file("rules", rules));
    expect_clean(RUN(dangle, "--leaks", option, CALLERS, "leak"));
    const char *rest = RUN(dangle, "--leaks", option, CALLERS, "leak_more").err;
    cr_expect_eq(count_of(rest, "ERROR: dangle: "), 1);
    EXPECT_MATCH(rest, "^SUMMARY: .* in leak_much$");
}
