/* dangle-report on stored reports: what it accepts, refuses and writes. */
#include "report/error.h"
#include "support/reports.h"

#include <string.h>

#define EACH_KIND_ONCE "12 reports of 12 distinct bugs\n"
_Static_assert(ERROR_KIND_COUNT >= 12, "the stored files have one report of each kind of 1.0.0");

static struct outcome read_input(const char *input, const char *option)
{
    return run((struct command){.argv = LIST(dangle_report, option), .input = input});
}

static const char *output_of(struct outcome outcome)
{
    expect_clean(outcome);
    return outcome.out;
}

static const char *summary_of(const char *path)
{
    return output_of(RUN(dangle_report, "--format=summary", path));
}

static const char *first_json(void)
{
    const char *stored = read_file(stored_json);
    return format("%.*s", (int)strcspn(stored, "\n") + 1, stored);
}

static const char *replaced(const char *text, const char *old, const char *new)
{
    const char *found = strstr(text, old);
    cr_assert_not_null(found, "%s", old);
    return format("%.*s%s%s", (int)(found - text), text, new, found + strlen(old));
}

Test(reader, prints_version_1_as_the_program_would_have)
{
    const char *text = read_file(stored_text);
    cr_expect_str_eq(output_of(RUN(dangle_report, "--all", "--frames=all", stored_json)), text);
    cr_expect_str_eq(output_of(RUN(dangle_report, "--all", "--frames=all", stored_text)), text);
    EXPECT_IN_ORDER(summary_of(stored_json), EACH_KIND_ONCE);
    cr_expect_str_eq(summary_of(stored_json), summary_of(stored_text));
}

Test(reader, writes_json_that_keeps_every_field)
{
    const char *written = output_of(RUN(dangle_report, "--all", "--format=json", stored_json));
    for (const char *stored = read_file(stored_json); *stored; stored = strchr(stored, '\n') + 1) {
        json_t *report = json_of(written);
        cr_expect_eq(json_object_del(report, "count"), 0);
        cr_expect(json_equal(report, json_of(stored)), "%s", written);
        written = strchr(written, '\n') + 1;
    }
}

Test(reader, accepts_fields_and_kinds_of_later_releases)
{
    const char *later =
        replaced(first_json(), "\"kind\":\"heap-use-after-free\"",
                 "\"kind\":\"time-travel\",\"new\":[{\"n\":99999999999999999999999}]");
    EXPECT_IN_ORDER(output_of(read_input(later, NULL)), "ERROR: dangle: time-travel", "#0 ",
                    "SUMMARY: dangle: time-travel ");
}

static void expect_refusal(const char *bad_line, const char *cause)
{
    struct outcome outcome = read_input(format("%s%s", bad_line, first_json()), "--format=summary");
    expect_failure(outcome, 1, format("standard input:1: refused: %s", cause));
    EXPECT_IN_ORDER(outcome.out, "1 report of 1 distinct bug");
}

Test(reader, refuses_what_it_would_misread)
{
    const char *good = first_json();
    expect_refusal(replaced(good, "\"schema_version\":1", "\"schema_version\":2"),
                   "its schema version is 2");
    expect_refusal(replaced(good, "\"kind\"", "\"sort\""), "\"kind\" is not");
    expect_refusal(replaced(good, "\"size\":", "\"size\":-"), "\"size\" is not a whole number");
    expect_refusal(replaced(good, "\"pc\":\"0x", "\"pc\":\"0xz"), "\"pc\" is not an address");
    expect_refusal(replaced(good, "\"module\":0", "\"module\":77"), "\"module\" is not the index");
    expect_refusal(replaced(good, "\"freed\":true", "\"freed\":\"no\""),
                   "\"freed\" is not true or");
}

static const char *repeated(char character, size_t count)
{
    return memset(calloc(count + 1, 1), character, count);
}

Test(reader, refuses_lines_and_nesting_past_the_limits)
{
    const char *too_deep = "the nesting is deeper than the limit of 64 levels";
    expect_refusal(format("%s\n", repeated('x', 8 * MIB)),
                   "the line is longer than the limit of 8 MiB");
    expect_refusal(format("%s\n", repeated('[', MIB)), too_deep);
    const char *at_limit = format("\"x\":%s%s,\"kind\"", repeated('[', 63), repeated(']', 63));
    const char *deepest = replaced(first_json(), "\"kind\"", at_limit);
    EXPECT_IN_ORDER(output_of(read_input(deepest, NULL)), "SUMMARY: ");
    expect_refusal(replaced(replaced(deepest, "[]", "[[]]"), "\"x\"", "\"y\""), too_deep);
    expect_failure(RUN(dangle_report, "/dev/zero"), 1, "longer than the limit");
}

static void expect_same_after(const char *stored, const char *filter)
{
    shell(format("{ %s; } <'%s' >changed", filter, stored));
    cr_expect_str_eq(
        output_of(RUN(dangle_report, "--all", "--frames=all", scratch_path("changed"))),
        read_file(stored_text), "%s", filter);
}

Test(reader, finds_reports_in_logs_however_they_were_kept)
{
    const char *const *const filters = LIST(
        "sed 's/^/2026-01-01T00:00:00Z app[7] {x}: /'", "sed 's/$/\\r/'",
        "printf '\\357\\273\\277'; cat", "iconv -f UTF-8 -t UTF-16", "iconv -f UTF-8 -t UTF-16BE",
        "sed '/^[{ S]/i {\"level\":\"info\",\"tool\":\"other\"}'",
        "sed '/^[{ S]/i #9 caf\\xe9 \\x00 ['", "head -c -1", "sed 's/$/  /'", "tr '\\n' '\\r'",
        "sed 's/[\\\\\"]/\\\\&/g; s/.*/{\"log\":\"&\\\\n\",\"stream\":\"stderr\"}/'");
    for (const char *const *filter = filters; *filter; filter++) {
        expect_same_after(stored_json, *filter);
        expect_same_after(stored_text, *filter);
    }
    expect_same_after(stored_json, "tr -d '\\n'");
    expect_same_after(stored_json, format("'%s' --all --frames=all --color=always", dangle_report));
}

Test(reader, reads_json_that_another_program_rewrote)
{
    const char *expected = output_of(read_input(first_json(), NULL));
    json_t *report = json_of(first_json());
    json_t *const values[] = {report, json_pack("[O]", report), json_pack("{sO}", "event", report)};
    for (size_t i = 0; i < COUNT_OF(values); i++)
        for (size_t indent = 0; indent <= 2; indent += 2)
            cr_expect_str_eq(
                output_of(
                    read_input(json_dumps(values[i], JSON_SORT_KEYS | JSON_INDENT(indent)), NULL)),
                expected);
}

Test(reader, loses_only_the_report_that_is_cut_off)
{
    const char *whole = first_json();
    for (int length = 3; length < (int)strlen(whole) - 1; length += 97) {
        struct outcome outcome =
            read_input(format("%s%.*s", whole, length, whole), "--format=summary");
        expect_failure(outcome, 0, "standard input:2: warning: skipped a report that is cut off");
        EXPECT_IN_ORDER(outcome.out, "1 report of");
    }
    EXPECT_IN_ORDER(read_input(format("%.200s%s", whole, whole), "--format=summary").out,
                    "1 report of");
    expect_failure(read_input(format("%.200s", whole), NULL), 1, "cut off");

    const char *text = read_file(stored_text);
    struct outcome outcome =
        read_input(format("%.400s\n%s%.400s", text, text, text), "--format=summary");
    cr_expect_eq(count_of(outcome.err, "it has no SUMMARY line"), 2);
    const char *one = output_of(read_input(whole, NULL));
    int into_last_line = (int)(strstr(one, "MARY: dangle") - one);
    cr_expect_str_eq(output_of(read_input(format("%.*s", into_last_line, one), NULL)), one);
    EXPECT_IN_ORDER(outcome.out, EACH_KIND_ONCE);
}

Test(reader, groups_thousands_and_merges_its_own_output)
{
    shell(format("awk 'NR <= 3 { for (i = 0; i < NR * 1000; i++) { line = $0; "
                 "gsub(/\"pc\":\"0x/, \"&\" i %% 100, line); print line } }' '%s' >fleet",
                 stored_json));
    const char *fleet = scratch_path("fleet");
    EXPECT_MATCH(summary_of(fleet),
                 "^ +3000 .* bad-free .*\n +2000 .* double-free .*\n"
                 " +1000 .* heap-use-after-free .*\n6000 reports of 3 distinct bugs$");
    const char *text = output_of(RUN(dangle_report, fleet));
    cr_expect_eq(count_of(text, "ERROR: dangle: "), 3);
    EXPECT_MATCH(text, "^--- 1 of 3: bug [0-9a-f]{16}, 3000 reports\n==");
    const char *merged = scratch_file("merged", RUN(dangle_report, "--format=json", fleet).out);
    EXPECT_IN_ORDER(RUN(dangle_report, merged, merged, stored_json).out, "6001 reports",
                    "12012 reports of 12 distinct bugs");
}

static const char *bug_with(const char *use, const char *release, const char *release_caller)
{
#define FRAME "{\"function\":\"%s\",\"file\":\"/src/a.c\",\"line\":1}"
    return format("{\"tool\":\"dangle\",\"schema_version\":1,\"kind\":\"double-free\",\"stacks\":{"
                  "\"access\":{\"frames\":[" FRAME "]},\"free\":{\"frames\":[" FRAME "," FRAME
                  "]}}}\n",
                  use, release, release_caller);
}

static bool are_one_bug(const char *first, const char *second)
{
    return matches(read_input(format("%s%s", first, second), NULL).out, "^2 reports of 1 distinct");
}

Test(reader, tells_bugs_apart_by_their_own_sites)
{
    cr_expect(are_one_bug(bug_with("use", "drop", "a"), bug_with("use", "drop", "b")));
    cr_expect_not(are_one_bug(bug_with("use", "drop", "a"), bug_with("other", "drop", "a")));
    cr_expect_not(are_one_bug(bug_with("use", "drop", "a"), bug_with("use", "other", "a")));
    cr_expect_not(are_one_bug(bug_with("use", "xfree", "a"), bug_with("use", "xfree", "b")));
}

static const char *leak_with(const char *allocator, const char *caller)
{
    return format("{\"tool\":\"dangle\",\"schema_version\":1,\"kind\":\"memory-leak\",\"stacks\":{"
                  "\"allocation\":{\"frames\":[" FRAME "," FRAME "]}}}\n",
                  allocator, caller);
}

Test(reader, tells_leaks_apart_by_their_callers)
{
    cr_expect(are_one_bug(leak_with("make", "a"), leak_with("make", "a")));
    cr_expect_not(are_one_bug(leak_with("make", "a"), leak_with("make", "b")));
    EXPECT_MATCH(read_input(leak_with("xmalloc", "a"), "--format=suppressions").out,
                 "^memory-leak:a$");
}

Test(reader, writes_sarif)
{
    shell("mkdir src; touch src/kinds.cc");
    const char *twice = scratch_file("twice", format("%s%s", first_json(), first_json()));
    json_t *sarif = json_of(output_of(
        RUN(dangle_report, "--format=sarif", format("--source-dir=%s", scratch_path("")), twice)));
    json_t *report = json_of(first_json());
#define RESULT "runs.0.results.0."
    EXPECT_JSON(sarif, "version", "2.1.0");
    EXPECT_JSON(sarif, "runs.0.tool.driver.rules.0.id", "heap-use-after-free");
    EXPECT_JSON(sarif, RESULT "ruleId", "heap-use-after-free");
    EXPECT_JSON(sarif, RESULT "message.text", json_at(report, "description"));
    EXPECT_JSON(sarif, RESULT "occurrenceCount", "2");
    EXPECT_JSON(sarif, RESULT "locations.0.physicalLocation.artifactLocation.uri", "src/kinds.cc");
    EXPECT_JSON(sarif, RESULT "locations.0.physicalLocation.region.startLine",
                json_at(report, "stacks.access.frames.0.line"));
    EXPECT_JSON(sarif, RESULT "relatedLocations.0.message.text", "freed");
    EXPECT_JSON(sarif, RESULT "stacks.2.message.text", "allocated");
    EXPECT_JSON(sarif, "runs.0.results.1", "absent");

    const char *odd = replaced(bug_with("f", "g", "h"), "/src/a.c", "/s r%c/\\u00e9.c");
    EXPECT_JSON(json_of(read_input(odd, "--format=sarif").out),
                RESULT "locations.0.physicalLocation.artifactLocation.uri",
                "file:///s%20r%25c/%C3%A9.c");
    EXPECT_JSON(json_of(read_input("", "--format=sarif").out), "runs.0.results", "[]");
}

Test(reader, writes_suppressions_that_match_just_their_reports)
{
    const char *const *names =
        LIST("operator*(a*)", "f[x] #1", " new\\nline\\u001b", "main", "a\\\\b");
    for (; *names; names++) {
        const char *report = bug_with(*names, "g", "h");
        const char *rules = scratch_file("rules", read_input(report, "--format=suppressions").out);
        const char *option = format("--suppressions=%s", rules);
        expect_failure(read_input(report, option), 0, "every report is suppressed");
        if (strcmp(*names, "main") != 0)
            EXPECT_IN_ORDER(read_input(bug_with("operator+(a&)", "fx", "ab"), option).out,
                            "SUMMARY");
        else
            EXPECT_MATCH(read_file(rules), "^double-free:a.c:1$");
    }
}

Test(reader, names_bad_arguments_and_goes_on_to_other_files)
{
    expect_failure(RUN(dangle_report, "--format=xml"), 2,
                   "'xml' for --format; the choices are text, summary, json, sarif, suppressions");
    expect_failure(RUN(dangle_report, "--nope"), 2, "the options are --format, --all");
    expect_failure(RUN(dangle_report, "--sysroot=/no/such/place"), 2, "/no/such/place: No such");
    expect_failure(RUN(dangle_report, "/"), 1, "/: Is a directory");
    expect_failure(read_input("\x1f\x8b\x08 data", NULL), 1, "compressed");
    expect_failure(read_input("hello\n", NULL), 0, "no reports found");
    expect_failure(RUN("sh", "-c", "\"$0\" \"$1\" >/dev/full", dangle_report, stored_json), 1,
                   "cannot write the output");
    struct outcome outcome = RUN(dangle_report, "/no/such/file", stored_json);
    expect_failure(outcome, 1, "/no/such/file: No such file");
    EXPECT_IN_ORDER(outcome.out, EACH_KIND_ONCE);
}

Test(fuzz, damaged_reports_cost_only_themselves)
{
    const char *const *tokens =
        LIST("\"", "{", "}", "[", "null", "-", "1e999", "\\u0000", "\\u001b", "\n", " in ", "+0x",
             " (", ":", "#0 0x", " | ", " at ");
    const char *const originals[] = {first_json(), output_of(read_input(first_json(), NULL))};
    const char *path = scratch_path("damaged");
    FILE *file = fopen(path, "w");
    uint64_t state = 4;
    for (int round = 0; round < 4000; round++) {
        char text[16 * KIB];
        snprintf(text, sizeof text, "%s", originals[round % 2]);
        mutate(&state, text, sizeof text, tokens);
        fprintf(file, "%s\n%s", text, bug_with("intact", "g", "h"));
    }
    fclose(file);
    for (const char *const *name = LIST("text", "json", "sarif", "suppressions"); *name; name++) {
        struct outcome outcome = RUN(dangle_report, format("--format=%s", *name), path);
        cr_expect_eq(outcome.signal, 0);
        cr_expect(!strchr(outcome.out, '\033') && !strchr(outcome.err, '\033'));
        cr_expect(matches(outcome.out, "(, |# )4000 reports|ount\": ?4000"), "%s", *name);
    }
}
