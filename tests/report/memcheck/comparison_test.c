/* dangle-valgrind beside the real Valgrind, which is slow: each test runs it only twice. */
#include "report/memcheck/stand_in.h"

static const char cases[] = PROGRAM("programs/memcheck_cases");

/* The status, the kinds of error and the summaries. The suppressions go to the file named. */
static const char *outline_of(const char *tool, const char *groups, const char *rules)
{
    return shell(
        format("'%s' --leak-check=full --error-exitcode=9 --gen-suppressions=all '%s' %s "
               "2>log || echo status $?; grep -v ^== log >%s; "
               "sed -E 's/^==[0-9]+== *//; s/0x[0-9a-fA-F]+//g; s/ in loss record.*//' log "
               "| grep -E '^(Invalid|Syscall|Source|Argument|in use|total heap)|lost' "
               "| sort -u",
               tool, cases, groups, rules));
}

static void expect_silenced(const char *tool, const char *groups, const char *rules)
{
    const char *log = shell(format("'%s' -q --leak-check=full --error-exitcode=9 "
                                   "--suppressions=%s '%s' %s 2>&1 || echo status $?",
                                   tool, rules, cases, groups));
    cr_expect_str_empty(log, "%s", log);
}

static void compare(const char *groups, const char *expected)
{
    need("valgrind");
    const char *theirs = outline_of("valgrind", groups, "theirs");
    if (!strstr(theirs, "total heap usage"))
        cr_skip_test("Valgrind cannot run this program here");
    EXPECT_MATCH(theirs, expected);
    const char *ours = outline_of(stand_in, groups, "ours");
    cr_expect_str_eq(ours, theirs, "ours:\n%s\ntheirs:\n%s", ours, theirs);
    expect_silenced(stand_in, groups, "theirs");
    expect_silenced(stand_in, groups, "ours");
    expect_silenced("valgrind", groups, "ours");
}

Test(comparison, errors_inside_libc_and_leaks)
{
    compare("in_libc leaks", "socketcall.sendto");
}

Test(comparison, bad_arguments)
{
    compare("arguments", "fishy");
}

Test(comparison, unset_values_and_the_flags_about_them)
{
    EXPECT_IN_ORDER(RUN(stand_in, "--gen-suppressions=all", cases, "unset_pointer").err,
                    "Use of uninitialised value of size 8", "created by a heap allocation",
                    "Memcheck:Value8\n   fun:unset_pointer\n");
    EXPECT_NO_MATCH(RUN(stand_in, "--undef-value-errors=no", cases, "arguments").err,
                    "uninitialised");
    cr_expect_eq(RUN(stand_in, "--malloc-fill=0x2A", cases, "filled").status, 42);
}

Test(comparison, realloc_to_zero_as_in_later_releases)
{
    EXPECT_MATCH(RUN(stand_in, "-q", cases, "shrink").err, "realloc\\(\\) with size 0");
    expect_clean(RUN(stand_in, "-q", "--show-realloc-size-zero=no", cases, "shrink"));
}

Test(comparison, a_skipped_check_is_in_the_summary)
{
    EXPECT_IN_ORDER(RUN(stand_in, cases, "no_memory").err, "Warning: leaks were not checked: ",
                    "(suppressed: 0 from 0), but not everything was checked\n");
}
