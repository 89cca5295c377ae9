/* A fatal report reaches the standard error that dangle was started with, once. */
#include "support/reports.h"

#include <signal.h>

static const char redirects[] = PROGRAM("report/redirects");
#define OPENING "ERROR: dangle: heap-use-after-free"

/* Once with standard error a file, and once a pipe. */
static void expect_seen_once(const char *arguments)
{
    const char *const ways[] = {"2>seen >/dev/null || true; cat seen", "2>&1 >/dev/null | cat"};
    for (size_t i = 0; i < 2; i++) {
        const char *seen = shell(format("rm -f own; R='%s'; export R; '%s' %s %s", redirects,
                                        dangle, arguments, ways[i]));
        cr_expect(count_of(seen, OPENING) == 1 && count_of(seen, "SUMMARY: dangle") == 1,
                  "%s %s:\n%s", arguments, ways[i], seen);
    }
}

Test(first_stderr, gets_the_report_of_a_program_that_redirected_its_own)
{
    expect_seen_once("--exitcode=1 \"$R\" dup2 own");
    cr_expect_eq(count_of(read_file(scratch_path("own")), OPENING), 1);
    expect_seen_once("--exitcode=1 \"$R\" freopen own");
}

Test(first_stderr, gets_the_report_of_a_child)
{
    expect_seen_once("--exitcode=1 sh -c '(\"$R\" plain x) 2>/dev/null; true'");
}

Test(first_stderr, does_not_get_it_twice)
{
    expect_seen_once("--exitcode=1 \"$R\" plain x");
    expect_seen_once("--exitcode=1 \"$R\" and_back own");
}

Test(first_stderr, gets_the_report_of_a_program_that_goes_on)
{
    expect_failure(RUN(dangle, "--keep-going", redirects, "dup2", scratch_path("own")), 1, OPENING);
    struct outcome outcome =
        RUN(dangle, "--keep-going", redirects, "then_crash", scratch_path("own"));
    cr_expect_eq(outcome.signal, SIGSEGV);
    cr_expect_eq(count_of(outcome.err, OPENING), 1, "%s", outcome.err);
}

Test(first_stderr, is_not_held_open_by_a_program_that_lets_go_of_it)
{
    for (const char *const *how = LIST("close", "null", "daemon"); *how; how++)
        cr_expect_str_eq(shell(format("mkfifo %s; ('%s' '%s' %s %s 2>&1 &) | cat; cat %s; echo end",
                                      *how, dangle, redirects, *how, *how, *how)),
                         "end\n");
}

Test(first_stderr, gets_the_report_under_pytest)
{
    if (RUN("sh", "-c", "command -v pytest-3").status != 0)
        cr_skip_test("pytest is not installed");
    const char *test = scratch_file("test_it.py", "import ctypes\n"
                                                  "def test_it():\n"
                                                  "    libc = ctypes.CDLL(None)\n"
                                                  "    libc.malloc.restype = ctypes.c_void_p\n"
                                                  "    block = ctypes.c_void_p(libc.malloc(8))\n"
                                                  "    libc.free(block)\n"
                                                  "    libc.free(block)\n");
    struct outcome outcome = RUN(dangle, "pytest-3", "-p", "no:cacheprovider", test);
    cr_expect_eq(count_of(outcome.err, "SUMMARY: dangle: double-free"), 1, "%s", outcome.err);
}
