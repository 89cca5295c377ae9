/* The parsers of suppressions and options, and the matcher, called directly. */
#include "report/glob.h"
#include "report/suppression.h"
#include "support/reports.h"

#include <fnmatch.h>
#include <iconv.h>
#include <string.h>

static char problem[SUPPRESSION_ERROR_SIZE];

static bool parse(struct suppressions *set, const char *bytes, size_t length)
{
    struct text error = text_in(problem, sizeof problem);
    return suppressions_parse(set, "rules", bytes, length, &error);
}

/* Whether the set matches a double free in that function. */
static bool covers(const struct suppressions *set, const char *function)
{
    static const char path[] = "/opt/shop/libcart.so.2";
    struct module *module = calloc(1, sizeof *module + sizeof path);
    memcpy(module->path, path, sizeof path);
    struct symbol outer = {.function = "checkout", .file = "/src/shop/till.c", .line = 70};
    struct symbol inner = {.function = function, .inlined_into = &outer};
    struct report_frame frames[] = {{.pc = 1}, {.pc = 2, .module = module, .symbol = &inner}};
    struct report report = {
        .kind = "double-free",
        .stacks[ROLE_ALLOCATION] = {.frames = frames, .depth = COUNT_OF(frames)}};
    bool matched = suppressions_match(set, &report);
    free(module);
    return matched;
}

static bool rule_covers(const char *rules, const char *function)
{
    struct suppressions set;
    cr_assert(parse(&set, rules, strlen(rules)), "%s", problem);
    return covers(&set, function);
}

Test(suppression, matches_functions_files_and_modules)
{
    const char *const *patterns =
        LIST("cart::add(int)", "cart::add", "cart::*", "c?rt::[a-c]dd", "checkout", "till.c",
             "shop/till.c", "/src/*", "till.c:70", "libcart.so*", "/opt/shop/libcart.so.2", "*");
    for (; *patterns; patterns++)
        cr_expect(rule_covers(format("double-free:%s", *patterns), "cart::add(int)"), "%s",
                  *patterns);
    cr_expect(rule_covers("*:operator[]", "operator[](long)"));
    cr_expect(rule_covers("*:f[abi:cxx11]", "f[abi:cxx11](long)"));
    cr_expect(rule_covers("*:*{lambda()#1}* # why", "f()::{lambda()#1}::operator()() const"));
    cr_expect(rule_covers("*:drop", "drop.part.0"));
    cr_expect(rule_covers("*:caf?", "caf\xc3\xa9"));
}

Test(suppression, matches_nothing_else)
{
    const char *const *patterns =
        LIST("add", "cart", "check", "ill.c", "till", "till.c:7", "/till.c", "libcart.so",
             "cart::add\\*", "CHECKOUT", "[!c]heckout");
    for (; *patterns; patterns++)
        cr_expect_not(rule_covers(format("*:%s", *patterns), "cart::add(int)"), "%s", *patterns);
    cr_expect_not(rule_covers("bad-free:*", "f"));
    cr_expect_not(rule_covers("# *:*", "f"));
    cr_expect_not(rule_covers("", "f"));
}

static size_t encode(const char *text, const char *encoding, char bytes[static KIB])
{
    iconv_t converter = iconv_open(encoding, "UTF-8");
    char *in = (char *)text;
    size_t left = strlen(text);
    size_t room = KIB;
    cr_assert_eq(iconv(converter, &in, &left, &bytes, &room), 0);
    iconv_close(converter);
    return KIB - room;
}

Test(suppression, reads_files_as_editors_save_them)
{
#define FANCY "caf\xc3\xa9\xf0\x9f\x98\x80"
    const char *const *const spellings =
        LIST("double-free:first\ndouble-free:" FANCY "\n",
             "# why\r\n\r\ndouble-free:first\r\ndouble-free:" FANCY,
             "double-free:first\rdouble-free:" FANCY "\r",
             " \tDouble-Free : first \t\n \n\xc2\xa0"
             "double-free:\t" FANCY "\xc2\xa0 # why\n\n",
             "\xef\xbb\xbf"
             "double-free:first\n\xef\xbb\xbf"
             "double-free:" FANCY);
    const char *const *const encodings =
        LIST("UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE");
    for (const char *const *spelling = spellings; *spelling; spelling++) {
        for (const char *const *encoding = encodings; *encoding; encoding++) {
            char bytes[KIB];
            struct suppressions set;
            cr_assert(parse(&set, bytes, encode(*spelling, *encoding, bytes)), "%s", problem);
            cr_expect(covers(&set, "first") && covers(&set, FANCY) && !covers(&set, "why"),
                      "%s in %s", *spelling, *encoding);
        }
    }
}

static void expect_problem(const char *bytes, size_t length, const char *message)
{
    struct suppressions set;
    cr_expect_not(parse(&set, bytes, length));
    EXPECT_IN_ORDER(problem, message);
}

#define EXPECT_PROBLEM(literal, message) expect_problem(literal, sizeof(literal) - 1, message)

Test(suppression, names_a_bad_line)
{
    EXPECT_PROBLEM("*:a\r\n\r\npeek\r\n", "rules:3: bad suppression: no colon in 'peek'");
    EXPECT_PROBLEM("leek:a",
                   "rules:1: bad suppression: unknown kind 'leek'; the kinds are *, heap-");
    EXPECT_PROBLEM("\rbad-free: # why", "rules:2: bad suppression: no pattern after 'bad-free:'");
    EXPECT_PROBLEM("*:abc\n*:a\0b", "rules:2: bad suppression: a NUL byte");
    EXPECT_PROBLEM("\xff\xfe*\0:\0a\0b", "rules:1: ");
    EXPECT_PROBLEM("\033[2J\xff", "'\\x1b[2J\\xff'");
}

static const char *random_word(uint64_t *state, const char *const *pieces, uint32_t count)
{
    const char *word = "";
    for (uint32_t length = random_below(state, 7); length > 0; length--)
        word = format("%s%s", word, pieces[random_below(state, count)]);
    return word;
}

Test(glob, agrees_with_fnmatch)
{
    const char *const pieces[] = {"a", "b", "/", "*", "*", "?", "[ab]", "[!a]", "[a-c]", "\\*"};
    uint64_t state = 1;
    for (int round = 0; round < 20000; round++) {
        const char *pattern = random_word(&state, pieces, COUNT_OF(pieces));
        const char *text = random_word(&state, pieces, 4);
        if (glob_matches(pattern, text, strlen(text)) != (fnmatch(pattern, text, 0) == 0))
            cr_assert_fail("%s against %s", pattern, text);
    }
}

Test(fuzz, a_suppression_file_is_accepted_or_its_bad_line_is_named)
{
    const char *const *tokens = LIST(":", "*", "#", "\r", "\n", " ", "[", "]", "\\", "\xff\xfe",
                                     "\xef\xbb\xbf", "memory-leak:", "\xc2\xa0");
    uint64_t state = 2;
    unsigned accepted = 0;
    for (int round = 0; round < 20000; round++) {
        char text[KIB] = "# note\n double-free : a*[b-c]\r\n*:till.c:70 # why\nbad-free:x\n";
        size_t length = mutate(&state, text, sizeof text - sizeof "\n*:last", tokens);
        bool is_utf8 = !strchr("\xff\xfe", text[0]);
        memcpy(text + length, "\n*:last", sizeof "\n*:last");
        struct suppressions set;
        if (parse(&set, text, strlen(text))) {
            accepted++;
            if (is_utf8 && !covers(&set, "last"))
                cr_assert_fail("a rule was lost in round %d", round);
        } else if (strncmp(problem, "rules:", strlen("rules:")) != 0 ||
                   strpbrk(problem, "\n\r\033")) {
            cr_assert_fail("round %d: %s", round, problem);
        }
    }
    cr_expect(accepted > 1000 && accepted < 19000, "%u", accepted);
}

static bool is_in_range(const struct options *options, const struct option_spec *spec)
{
    const char *field = (const char *)options + spec->offset;
    if (spec->type == OPTION_PATH)
        return strnlen(field, PATH_MAX) < PATH_MAX;
    if (spec->type == OPTION_SWITCH)
        return *field == 0 || *field == 1;
    int value = 0;
    memcpy(&value, field, sizeof value);
    if (spec->type == OPTION_CHOICE)
        return value >= 0 && (unsigned)value <= count_of(spec->choices, ",");
    return value == spec->initial || (value >= spec->lowest && value <= spec->highest);
}

Test(fuzz, options_are_in_range_or_refused_with_a_message)
{
    const char *const *tokens = LIST(":", "=", "\\", "-1", "99999999999999999999", "4294967297",
                                     ":depth=", ":leaks", ":revoke=uffd", format("%5000s", "long"));
    uint64_t state = 3;
    unsigned accepted = 0;
    for (int round = 0; round < 20000; round++) {
        char list[4 * PATH_MAX] = "mode=fast:depth=32:log_path=/a\\:b:keep_going:exitcode=3";
        mutate(&state, list, sizeof list, tokens);
        struct options options;
        options_set_defaults(&options);
        struct text error = text_in(problem, sizeof problem);
        bool parsed = options_parse(&options, list, &error);
        accepted += parsed;
        bool sound = parsed == (error.length == 0);
        for (size_t i = 0; i < option_count; i++)
            sound &= is_in_range(&options, &option_specs[i]);
        if (!sound)
            cr_assert_fail("%s: %s", list, problem);
    }
    cr_expect(accepted > 500 && accepted < 19000, "%u", accepted);
}

static bool covers_leak(const char *rules, const char *function)
{
    struct suppressions set;
    cr_assert(parse(&set, rules, strlen(rules)), "%s", problem);
    struct symbol symbol = {.function = function, .file = "/src/shop/till.c"};
    struct report_frame frame = {.pc = 1, .symbol = &symbol};
    struct report report = {
        .kind = "memory-leak",
        .stacks[ROLE_ALLOCATION] = {.call = "calloc", .frames = &frame, .depth = 1}};
    return suppressions_match(&set, &report);
}

Test(suppression, reads_the_files_of_leak_sanitizer)
{
    for (const char *const *pattern =
             LIST("art::ad", "^cart", "(int)$", "c*::add", "op/til", "^cart::add(int)$", "calloc");
         *pattern; pattern++)
        cr_expect(covers_leak(format("# why\nleak:%s\n", *pattern), "cart::add(int)"), "%s",
                  *pattern);
    for (const char *const *pattern = LIST("^art", "add$", "c?rt", "[a-c]art", "^till.c", "malloc");
         *pattern; pattern++)
        cr_expect_not(covers_leak(format("leak:%s", *pattern), "cart::add(int)"), "%s", *pattern);
    cr_expect(covers_leak("leak:operator[]", "list::operator[](long)"));
    cr_expect_not(rule_covers("leak:cart", "cart::add(int)"));
}
