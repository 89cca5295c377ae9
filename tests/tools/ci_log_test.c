/* Logs and suppression files as CI systems and editors keep them. */
#include "support/reports.h"

#include <string.h>

static const char *read_back(const char *file)
{
    struct outcome outcome = run((struct command){
        .argv = LIST(dangle_report, "--format=json", file), .directory = scratch_path("")});
    cr_expect(outcome.status == 0 && !strstr(outcome.err, "skipped"), "%s", outcome.err);
    return outcome.out;
}

static void expect_same_through(const char *filter)
{
    const char *const samples[] = {stored_text, stored_json};
    for (size_t i = 0; i < 2; i++) {
        shell(format("<'%s' %s >changed", samples[i], filter));
        cr_expect_str_eq(read_back("changed"), read_back(samples[i]), "%s", filter);
    }
}

Test(ci_log, has_prefixes_of_changing_width)
{
    expect_same_through("awk '{ printf \"[%d.5s] job %d| %s\\r\\n\", NR * NR, NR, $0 }'");
    expect_same_through("awk '{ printf \"%s 2026-01-02T03:04:05Z %s\\n\", "
                        "NR % 3 ? \"INFO\" : \"WARNING\", $0 }'");
}

Test(ci_log, has_terminal_sequences)
{
    expect_same_through("awk '{ printf \"\\033[0K\\033]0;title\\007\\033[38:5:9m%s\\033(B\\033[m "
                        "#033[0m\\n\", $0 }'");
}

Test(ci_log, has_foreign_lines_everywhere)
{
    expect_same_through("awk '{ print; print \"Memory used:\"; print \"Compiling \\377\" }'");
}

Test(ci_log, has_the_lines_of_jobs_interleaved)
{
    shell(format(
        "awk '/ERROR: dangle/ { job++ } { print ++line[job], \"10:00:\" NR, job \": \" $0 }' "
        "'%s' | sort -s -n -k1,1 | cut -d' ' -f2- >mixed",
        stored_text));
    cr_expect_str_eq(read_back("mixed"), read_back(stored_text));
}

Test(ci_log, does_not_pass_off_a_mixture_as_a_report)
{
    shell(format("awk '/ERROR: dangle/ { job++ } job == 1 || job == 2 { print ++line[job], $0 }' "
                 "'%s' | sort -s -n -k1,1 | cut -d' ' -f2- | sed 's/^[0-9]*$//' >mixed",
                 stored_text));
    struct outcome outcome = RUN(dangle_report, scratch_path("mixed"));
    expect_failure(outcome, 1, "its lines are mixed with those of another");
    cr_expect_str_empty(outcome.out);
}

static void save_with_name(const char *sample, const char *name, const char *encoding)
{
    shell(format("sed 's/double_free/%s/' '%s' >clean; iconv -f UTF-8 -t %s clean >saved", name,
                 sample, encoding));
}

Test(ci_log, is_in_a_code_page)
{
    const char *const names[][2] = {{"windows-1252", "libérer_œuvre"},
                                    {"windows-1251", "Удалить"},
                                    {"gbk", "释放内存"},
                                    {"cp932", "表示を解放"},
                                    {"cp949", "메모리 해제"}};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        save_with_name(i % 2 ? stored_text : stored_json, names[i][1], names[i][0]);
        cr_expect_str_eq(read_back("saved"), read_back("clean"), "%s", names[i][0]);
        EXPECT_IN_ORDER(RUN(dangle_report, scratch_path("saved")).err, "read as ", names[i][0]);

        shell(format("echo 'double-free:%s' | iconv -f UTF-8 -t %s >rules", names[i][1],
                     names[i][0]));
        const char *rules = format("--suppressions=%s", scratch_path("rules"));
        EXPECT_NO_MATCH(RUN(dangle_report, rules, scratch_path("clean")).out, "double-free");
    }
}

Test(ci_log, is_in_a_code_page_that_the_user_names)
{
    save_with_name(stored_json, "uvolnění_řádků", "cp1250");
    struct outcome outcome = RUN(dangle_report, "--encoding=cp1250", scratch_path("saved"));
    EXPECT_IN_ORDER(outcome.out, " in uvolnění_řádků()");
    EXPECT_NO_MATCH(outcome.err, "UTF-8");
    expect_failure(RUN(dangle_report, "--encoding=runes", stored_json), 2, "unknown encoding");
}

Test(ci_log, a_running_program_takes_suppressions_in_a_code_page)
{
    shell(format("cp '%s' café; cp café cafè; echo '*:café' | iconv -f UTF-8 -t cp1252 >rules",
                 mistakes));
    const char *rules = format("--suppressions=%s", scratch_path("rules"));
    expect_clean(RUN(dangle, rules, scratch_path("café"), "read_freed"));
    EXPECT_IN_ORDER(RUN(dangle, rules, scratch_path("cafè"), "read_freed").err, "SUMMARY");
}

Test(ci_log, one_rule_matches_among_thousands)
{
    shell("seq 5000 | sed 's/.*/*:*double_free_&*/' >rules; echo '*:d?uble_fr[e]e' >>rules");
    const char *left = RUN(dangle_report, "--format=summary",
                           format("--suppressions=%s", scratch_path("rules")), stored_json)
                           .out;
    EXPECT_NO_MATCH(left, "double-free");
    EXPECT_IN_ORDER(left, "11 distinct bugs");
}

Test(ci_log, direction_characters_are_escaped_in_every_format)
{
    /* Bytes that a compiler would warn of. */
    shell(format("sed \"s/double_free/a$(printf '\\342\\200\\256b\\342\\200\\217')c/\" '%s' >log",
                 stored_json));
    const char *const *formats = LIST("text", "summary", "json", "sarif", "suppressions");
    for (; *formats; formats++) {
        const char *out =
            RUN(dangle_report, format("--format=%s", *formats), scratch_path("log")).out;
        cr_expect(strstr(out, "double-free") && !strchr(out, '\xe2'), "%s", *formats);
    }
}

static const char *sarif_uri(const char *directory, const char *compiled_in)
{
    shell(format("grep double-free '%s' | sed 's,/src/kinds.cc,%s/lib/kinds.cc,g' >log",
                 stored_json, compiled_in));
    struct outcome outcome =
        run((struct command){.argv = LIST(dangle_report, "--format=sarif", scratch_path("log")),
                             .directory = scratch_path(directory)});
    return json_at(json_of(outcome.out),
                   "runs.0.results.0.locations.0.physicalLocation.artifactLocation.uri");
}

Test(ci_log, sarif_is_relative_to_the_repository)
{
    shell("mkdir -p repo/.git repo/lib repo/build; touch repo/lib/kinds.cc; ln -s repo link");
    cr_expect_str_eq(sarif_uri("repo/build", scratch_path("repo")), "lib/kinds.cc");
    cr_expect_str_eq(sarif_uri("repo/build", scratch_path("link")), "lib/kinds.cc");
    cr_expect_str_eq(sarif_uri("repo/build", "/another/machine"), "lib/kinds.cc");
    cr_expect_str_eq(sarif_uri("repo/build", ".."), "lib/kinds.cc");
    cr_expect_str_eq(sarif_uri("", scratch_path("repo")), "lib/kinds.cc");
}

Test(ci_log, newer_fields_survive_both_formats)
{
    shell(format("grep heap-buffer-overflow '%s' | sed 's/\"stacks\":{\"access\":{/"
                 "\"next_run\":\"--focus=1f --fence=after\",&\"cut_short\":\"no-unwind-data\",/' "
                 ">log; '%s' log >text",
                 stored_json, dangle_report));
    EXPECT_IN_ORDER(read_file(scratch_path("text")), "\nfound by thread", "(cut short: no unwind",
                    "run again with: --focus=1f --fence=after\nSUMMARY");
    json_t *report = json_of(read_back("text"));
    EXPECT_JSON(report, "next_run", "--focus=1f --fence=after");
    EXPECT_JSON(report, "found_later", "true");
    EXPECT_JSON(report, "stacks.access.cut_short", "no-unwind-data");
}
