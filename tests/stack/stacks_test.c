/* The stacks in reports. */
#include "support/run.h"

#include <criterion/criterion.h>
#include <signal.h>
#include <string.h>

#define USE_AFTER_FREE "heap-use-after-free"
#define LOST "cut short.*unwind"
#define SOURCE SOURCE_DIR "/tests/stack/library.c"

static const char *report_through(const char *library, const char *function)
{
    struct outcome outcome = RUN(DANGLE, "--depth=32", PROGRAM("stack/caller"),
                                 format(PROGRAM("stack/%s.so"), library), function);
    expect_report(outcome, USE_AFTER_FREE, SIGSEGV);
    return outcome.err;
}

static void expect_in_all_three(const char *report, const char *const *callers, const char *label)
{
    const char *const innermost[] = {"library_read", "drop_block", "make_block"};
    for (size_t i = 0; i < sizeof innermost / sizeof *innermost; i++) {
        const char *pattern = format("#0 0x[0-9a-f]+ in %s .*\n", innermost[i]);
        for (unsigned depth = 0; callers[depth]; depth++)
            pattern = format("%s( +[0-9]+ \\|.*\n)? +#%u 0x[0-9a-f]+ in %s[ .].*\n", pattern,
                             depth + 1, callers[depth]);
        cr_expect(matches(report, pattern), "%s: wrong callers of %s in:\n%s", label, innermost[i],
                  report);
    }
}

#define SHAPES "with_saved_registers", "with_a_fatal_branch", "with_varying_frame", "with_big_frame"

static void expect_whole(const char *library, const char *function)
{
    const char *report = report_through(library, function);
    expect_in_all_three(report, LIST(SHAPES, function, "enter_library", "main"), library);
    cr_expect_null(strstr(report, "cut short"), "%s:\n%s", library, report);
}

Test(stacks, are_whole_whatever_unwind_data_a_library_has)
{
    for (const char *const *library = LIST("usual", "debug-frame", "framed", "unoptimised", "bare");
         *library; library++)
        expect_whole(*library, "library_call");
}

Test(stacks, pass_a_function_that_never_returns_by_its_debug_frame_or_frame_pointer)
{
    expect_whole("debug-frame", "library_call_forever");
    expect_whole("framed", "library_call_forever");
}

Test(stacks, say_when_a_caller_cannot_be_found)
{
    const char *report = report_through("bare", "library_call_forever");
    expect_in_all_three(report, LIST(SHAPES, "library_call_forever"), "bare");
    cr_expect(matches(report, "in library_call_forever .*\n.*" LOST), "%s", report);
    cr_expect_eq(count_of(report, "cut short"), 3, "%s", report);
}

static unsigned line_of(const char *comment)
{
    char *source = (char *)read_file(SOURCE);
    *strstr(source, comment) = '\0';
    return count_of(source, "\n") + 1;
}

Test(stacks, have_the_right_lines_after_gc_sections)
{
    const char *report = report_through("usual", "library_call");
    cr_expect(
        matches(report, format("in library_read .*library.c:%u$", line_of("line of the read"))),
        "%s", report);
    cr_expect_eq(count_of(report, format("library.c:%u\n", line_of("line of the call"))), 3, "%s",
                 report);
    cr_expect_eq(count_of(report, format("library.c:%u\n", line_of("block[1] +="))), 0, "%s",
                 report);
    cr_expect_null(strstr(report, "discarded"), "%s", report);
}

static const char *report_of(const char *scenario)
{
    struct outcome outcome = RUN(DANGLE, PROGRAM("stack/unusual"), scenario);
    expect_report(outcome, USE_AFTER_FREE, SIGSEGV);
    return outcome.err;
}

static void expect_thrice(const char *scenario, const char *const *functions)
{
    const char *report = report_of(scenario);
    for (; *functions; functions++)
        cr_expect_eq(count_of(report, format(" in %s /", *functions)), 3, "%s in:\n%s", *functions,
                     report);
    cr_expect_null(strstr(report, "cut short"), "%s", report);
}

Test(stacks, pass_signals_wild_calls_and_huge_frames)
{
    expect_thrice("under_a_signal", LIST("on_signal", "trap_in_a_leaf", "under_a_signal", "main"));
    expect_thrice("under_a_wild_call", LIST("on_signal", "under_a_wild_call", "main"));
    expect_thrice("under_a_huge_frame", LIST("under_a_huge_frame", "main"));
    expect_thrice("in_a_coroutine", LIST("dangle_here"));
}

Test(stacks, say_when_the_depth_cuts_them)
{
    const char *report = report_of("deep_down");
    cr_expect(count_of(report, "cut short") == 3 && !matches(report, LOST), "%s", report);
}

Test(traps, go_on_past_an_atomic_operation_and_still_catch_the_next_bug)
{
    const char *report =
        RUN(DANGLE, "--keep-going", PROGRAM("stack/unusual"), "atomic_then_plain").err;
    cr_expect(matches(report, "^SUMMARY.* in atomic_then_plain$") &&
                  matches(report, "^SUMMARY.* in read_byte$"),
              "%s", report);
}

#ifdef __aarch64__
Test(traps, see_through_a_tag_in_a_pointer)
{
    for (const char *const *mode = LIST("exact", "fast", "adaptive", "sample"); *mode; mode++)
        expect_clean(RUN(DANGLE, "--leaks", format("--mode=%s", *mode), PROGRAM("stack/unusual"),
                         "tagged_pointers"));
    expect_report(RUN(DANGLE, PROGRAM("stack/unusual"), "tagged_pointers", "bug"), USE_AFTER_FREE,
                  SIGSEGV);
}
#endif

/* The report is written by hand, as the library cannot run here. */
Test(stacks, from_arm_are_symbolised_on_any_cpu)
{
    if (RUN("aarch64-linux-gnu-gcc", "--version").status != 0)
        cr_skip_test("there is no compiler for aarch64");
    const char *library = format("%s/arm.so", scratch_directory());
    expect_clean(RUN("aarch64-linux-gnu-gcc", "-g", "-O2", "-shared", "-fPIC", "-nostdlib",
                     "-Wl,--gc-sections", "-ffunction-sections",
                     "-Wl,--build-id=0x0123456789abcdef", ("-I" SOURCE_DIR "/tests"), "-o", library,
                     (SOURCE)));
    const char *symbols = RUN("aarch64-linux-gnu-nm", library).out;
    const char *address = strstr(symbols, " T library_read") - 16;
    const char *log = format("==7==ERROR: dangle: heap-use-after-free on address 0x1000\n\n"
                             "READ by thread T1 (tid 7):\n"
                             "    #0 0xffffa0000000 (%s+0x%.16s) (BuildId: 0123456789abcdef)\n\n"
                             "SUMMARY: dangle: heap-use-after-free\n",
                             library, address);
    const char *report = run((struct command){.argv = LIST(DANGLE_REPORT), .input = log}).out;
    cr_expect(
        matches(report, format("in library_read .*library.c:%u$", line_of("line of the read"))),
        "%s", report);
}
