/* What libc and the kernel are handed is checked, and nothing else changes. */
#include "support/trial.h"

#include <stdlib.h>

#define OVERFLOW "heap-buffer-overflow"
#define THREE_MODES LIST("--mode=exact", "--mode=adaptive", "--mode=sample")

/* Naming the frames of each report would take most of the time. */
#define QUICKLY "--symbolizer=/bin/false"

static char *names_in(const char *program)
{
    char *names = (char *)RUN(scenario_path(program), "--list").out;
    cr_assert(*names);
    return names;
}

static void expect_each_call_reported(const char *program, const char *scenario, const char *option,
                                      const char *kind)
{
    char *rest =
        (char *)RUN((DANGLE), "--keep-going", QUICKLY, option, scenario_path(program), scenario)
            .err;
    const char *marker = "\ncall ";
    cr_assert_eq(count_of(rest, marker), count_of(RUN(scenario_path(program), "sound").err, marker),
                 "%s", rest);
    for (rest = strstr(rest, marker); rest;) {
        char *report = rest + strlen(marker);
        const char *name = strsep(&report, "\n");
        rest = strstr(report, marker);
        if (rest)
            *rest = '\0';
        cr_expect(has_in_order(report, LIST(kind, format(" in %s:\n", name))), "%s, %s:\n%s", name,
                  option, report);
    }
}

Test(checked, sound_blocks_draw_no_report)
{
    for (const char *const *program = LIST("kernel", "library"); *program; program++) {
        for (const char *const *mode = LIST("--align=1", "--fence=off", "--mode=sample"); *mode;
             mode++) {
            struct outcome outcome = RUN((DANGLE), *mode, scenario_path(*program), "sound");
            cr_expect(outcome.status == 0 && !strstr(outcome.err, "dangle"), "%s", outcome.err);
        }
    }
}

Test(checked, the_kernel_is_given_no_freed_block)
{
    expect_each_call_reported("kernel", "freed", "--mode=exact", USE_AFTER_FREE);
    expect_each_call_reported("kernel", "freed", "--mode=sample", USE_AFTER_FREE);
}

Test(checked, the_kernel_is_given_no_short_block)
{
    expect_each_call_reported("kernel", "one_byte_short", "--fence=after", OVERFLOW);
    expect_each_call_reported("kernel", "one_byte_short", "--fence=off", OVERFLOW);
}

Test(checked, libc_is_given_no_short_block)
{
    /* On a page of its own, a search with no end traps inside libc, and so names no call. */
    unsetenv("DANGLE_TEST_MODE");
    expect_each_call_reported("library", "one_byte_short", "--fence=off", OVERFLOW);
}

Test(checked, sampling_leaves_libc_alone)
{
    const char *err = RUN((DANGLE), "--keep-going", QUICKLY, "--mode=sample", "--sample-rate=0",
                          scenario_path("library"), "one_byte_short")
                          .err;
    cr_expect(strstr(err, "call fgets") && !matches(err, " in (mem|str|wcs|sprintf)"), "%s", err);
}

Test(checked, correct_programs_run_as_they_do_natively)
{
    for (char *rest = names_in("correct"); *rest;) {
        const char *name = strsep(&rest, "\n");
        expect_clean(RUN(scenario_path("correct"), name));
        for (const char *const *mode = LIST("--fence=after", "--fence=off", "--mode=sample"); *mode;
             mode++)
            expect_clean(RUN((DANGLE), *mode, scenario_path("correct"), name));
    }
}

Test(checked, a_block_that_is_kept_is_checked_when_it_is_used)
{
    for (char *rest = names_in("kept"); *rest;) {
        const char *name = strsep(&rest, "\n");
        expect_clean(RUN((DANGLE), scenario_path("kept"), name));
        expect_dangling(RUN((DANGLE), scenario_path("kept"), name, "bug"), SIGABRT, name);
    }
}

Test(wrappers, may_allocate_and_are_still_called)
{
    const char *const *env =
        LIST("LD_PRELOAD=" PRELOAD_LIBRARY ":" PROGRAM("programs/call_wrappers.so"));
    struct outcome outcome = run((struct command){
        .argv = LIST(scenario_path("wrapped_calls"), "calls_the_wrappers"), .env = env});
    expect_clean(outcome);
    cr_expect_str_eq(outcome.out,
                     "wrapped chdir there\nwrapped strspn a b\nwrapped sprintf 1 2 3 4 5 6.5\n");
    outcome = run((struct command){
        .argv = LIST(scenario_path("wrapped_calls"), "calls_the_wrappers", "bug"), .env = env});
    expect_report(outcome, USE_AFTER_FREE, SIGSEGV);
}

Test(sandbox, kills_no_correct_program_and_hides_no_report)
{
    for (char *rest = names_in("confined"); *rest;) {
        const char *name = strsep(&rest, "\n");
        expect_clean(RUN(scenario_path("confined"), name));
        for (const char *const *mode = THREE_MODES; *mode; mode++) {
            struct outcome outcome = RUN((DANGLE), *mode, scenario_path("confined"), name);
            cr_expect(outcome.status == 0 && !strstr(outcome.err, "ERROR"), "%s, %s: signal %d\n%s",
                      name, *mode, outcome.signal, outcome.err);
        }
        struct outcome outcome = RUN((DANGLE), scenario_path("confined"), name, "bug");
        cr_expect(
            has_in_order(outcome.err, LIST(USE_AFTER_FREE, "#1", "freed by", "#1", "SUMMARY")) &&
                (outcome.signal == SIGABRT || outcome.status == 128 + SIGABRT),
            "%s: signal %d\n%s", name, outcome.signal, outcome.err);
    }
}
