/* Text reports, as a running program writes them. */
#include "support/reports.h"

#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

static const char *report_of(const char *const *argv)
{
    struct outcome outcome = run((struct command){.argv = argv, .timeout_seconds = 20});
    expect_report(outcome, "heap-use-after-free", SIGSEGV);
    return outcome.err;
}

#define REPORT_OF(...) report_of(LIST(dangle, __VA_ARGS__))

Test(text, has_a_sentence_three_stacks_and_their_source_lines)
{
    const char *report = REPORT_OF(mistakes, "read_freed");
    unsigned line = line_marked("read here");
    EXPECT_MATCH(report,
                 "on address 0x[0-9a-f]+\nThe program read from offset 8 of a 40-byte block "
                 "that was freed .* earlier\\.\n\n(still pointed to by:\n(.+\n)+\n)?READ by thread "
                 "T1 \"mistakes\"");
    EXPECT_MATCH(report,
                 format("^    #0 0x[0-9a-f]+ in peek /.*/tests/report/mistakes.c:%u$", line));
    EXPECT_IN_ORDER(report, format("%u | sink = block[USED_OFFSET];", line), "\nfreed by thread",
                    " in drop_block ", format("%u | free(block);", line_marked("freed here")),
                    "\nallocated by thread", " in make_block ", "| return malloc(BLOCK_SIZE);",
                    "(b, counter) = (");
    EXPECT_MATCH(report,
                 format("^SUMMARY: dangle: heap-use-after-free /.*mistakes.c:%u in peek$", line));
    cr_expect_eq(count_of(report, " | "), 3);
    EXPECT_NO_MATCH(report, "\033|shim/");
}

Test(text, blames_the_users_code_for_a_fault_in_libc)
{
    const char *report = REPORT_OF(mistakes, "in_libc");
    EXPECT_MATCH(report, "#1 0x[0-9a-f]+ in in_libc .*\n.* \\| sink = \\(char\\)strlen");
    EXPECT_MATCH(report, "^SUMMARY: .* in in_libc$");
}

Test(text, says_how_long_ago_and_that_it_was_realloc)
{
    EXPECT_MATCH(REPORT_OF(mistakes, "after_a_while"),
                 "wrote to .* freed by realloc (([3-9][0-9]|[0-9]{3}) ms|[0-9.]+ s) earlier");
}

Test(text, shows_inlined_and_demangled_frames)
{
    const char *report = REPORT_OF(PROGRAM("report/inlined"));
    EXPECT_IN_ORDER(report, "#0 ", " in shop::Basket::total(int const volatile*, int) ",
                    "| return *first * count;", "#1 ", " in shop::Basket::add(int) ", "#2 ",
                    " in main ", "\nfreed", " in std::", "| prices.push_back(price);",
                    "\nallocated");
}

Test(text, holds_the_deepest_stacks_and_reads_back_the_same)
{
    const char *report = REPORT_OF("--depth=256", mistakes, "deep_down");
    EXPECT_IN_ORDER(report, "\nfreed", "#255 ", "\nallocated", "#255 ");
    cr_expect_str_eq(RUN(dangle_report, scratch_file("log", report)).out, report);
}

Test(text, says_when_stacks_were_not_kept)
{
    EXPECT_MATCH(REPORT_OF("--depth=0", mistakes, "read_freed"),
                 "^freed.*:\n    \\(no stack was kept: see the options depth");
}

Test(text, falls_back_to_module_and_offset_when_stripped)
{
    shell(format("strip -o bare '%s'", mistakes));
    const char *report = REPORT_OF(scratch_path("bare"), "read_freed");
    EXPECT_MATCH(report,
                 "#0 0x[0-9a-f]+ \\(/.*/bare\\+0x[0-9a-f]+\\) \\(BuildId: [0-9a-f]{16,}\\)$");
    EXPECT_NO_MATCH(report, "WARNING");
}

Test(text, uses_the_symbol_table_without_debug_information)
{
    shell(format("strip --strip-debug -o named '%s'", mistakes));
    EXPECT_MATCH(REPORT_OF(scratch_path("named"), "read_freed"), " in peek \\(/.*/named\\+0x");
}

Test(text, follows_a_debug_link)
{
    shell(format("mkdir .debug; objcopy --only-keep-debug '%1$s' .debug/names; "
                 "objcopy --strip-all --add-gnu-debuglink=.debug/names '%1$s' linked",
                 mistakes));
    EXPECT_MATCH(REPORT_OF(scratch_path("linked"), "read_freed"), " in peek .*mistakes.c:");
}

Test(text, names_the_frames_of_an_unloaded_library)
{
    const char *plugin = PROGRAM("report/plugin");
    EXPECT_MATCH(REPORT_OF(mistakes, "unloaded_library", plugin),
                 "^freed.*\n.* in plugin_make_and_drop .*plugin.c:");
}

Test(text, names_the_frames_of_a_program_that_has_been_removed)
{
    shell(format("cp '%s' gone", mistakes));
    const char *path = scratch_path("gone");
    EXPECT_MATCH(REPORT_OF(path, "program_removed", path), " in peek .*mistakes.c:");
}

Test(text, keeps_hostile_names_as_text)
{
    const char *path = scratch_path("a\"\n\033[2J\xff\xc3\xa9");
    shell(format("strip -o '%s' '%s'", path, mistakes));
    const char *report = REPORT_OF(path, "named_thread", "t\n\x1b\xc2\x9b\xfe");
    EXPECT_IN_ORDER(report, "T1 \"t\\x0a\\x1b\\xc2\\x9b\\xfe\"",
                    "/a\"\\x0a\\x1b[2J\\xff\xc3\xa9+0x");
    cr_expect_null(strpbrk(report, "\033\xff\xfe"));
}

static const char *report_on_terminal(const char *variables)
{
    static char shown[BUFSIZ];
    int master = posix_openpt(O_RDWR | O_NOCTTY);
    cr_assert(master >= 0 && grantpt(master) == 0 && unlockpt(master) == 0);
    RUN("sh", "-c",
        format("%s exec \"$0\" --depth=1 \"$1\" read_freed 2>%s", variables, ptsname(master)),
        dangle, mistakes);
    size_t length = 0;
    for (ssize_t count = 0; (count = read(master, shown + length, sizeof shown - 1 - length)) > 0;)
        length += (size_t)count;
    shown[length] = '\0';
    close(master);
    EXPECT_IN_ORDER(shown, "ERROR: dangle: heap-use-after-free", "SUMMARY: dangle: ");
    return shown;
}

Test(text, has_colour_on_a_terminal_unless_asked_not_to)
{
    cr_expect_not_null(strchr(report_on_terminal("TERM=xterm NO_COLOR="), '\033'));
    cr_expect_null(strchr(report_on_terminal("TERM=xterm NO_COLOR=1"), '\033'));
    cr_expect_null(strchr(report_on_terminal("TERM=dumb NO_COLOR="), '\033'));
}

static void expect_raw(const char *report)
{
    const char frame[] = "\n    #0 0x[0-9a-f]+ \\(/.*mistakes\\+0x[0-9a-f]+\\) \\(BuildId: ";
    EXPECT_MATCH(report, format("^freed.*%s", frame));
    EXPECT_MATCH(report, format("^allocated.*%s", frame));
}

static void expect_raw_with(const char *symbolizer, const char *warning)
{
    const char *report = REPORT_OF(format("--symbolizer=%s", symbolizer), mistakes, "read_freed");
    EXPECT_IN_ORDER(report, "WARNING: dangle: ", warning);
    expect_raw(report);
}

Test(text, comes_out_raw_when_the_symbolizer_fails)
{
    expect_raw_with("/no/such/file", "No such file");
    expect_raw_with(scratch_file("data", ""), "Permission denied");
    expect_raw_with(scratch_script("crash", "#!/bin/sh\nkill -KILL $$"), "no answer");
    expect_raw_with(scratch_script("half", "#!/bin/sh\nprintf 'symbol\\0name\\0fi'"), "only 0 of");
    expect_raw_with(scratch_script("endless", "#!/bin/sh\nexec yes"), "too long");
}

Test(text, comes_out_raw_when_the_symbolizer_hangs)
{
    const char *noted = scratch_path("pid");
    expect_raw_with(
        scratch_script("hang", format("#!/bin/sh\necho $$ >'%s'; exec sleep 60", noted)),
        "did not finish in time");
    cr_expect_neq(kill((pid_t)strtol(read_file(noted), NULL, 10), 0), 0);
}

Test(text, gives_the_symbolizer_a_clean_environment)
{
    const char *noted = scratch_path("environment");
    const char *script = scratch_script("spy", format("#!/bin/sh\nenv >'%s'", noted));
    run((struct command){
        .argv = LIST(dangle, format("--symbolizer=%s", script), mistakes, "read_freed"),
        .env = LIST("DEBUGINFOD_URLS=file:///nowhere")});
    EXPECT_NO_MATCH(read_file(noted), "LD_PRELOAD|DEBUGINFOD|DANGLE");
}

Test(text, is_whole_when_descriptors_or_memory_have_run_out)
{
    EXPECT_IN_ORDER(REPORT_OF(mistakes, "no_descriptors"), " in peek ", " in make_block ");
    expect_raw(REPORT_OF(mistakes, "no_descriptors", "hard"));
    expect_raw(REPORT_OF(mistakes, "no_memory", "hard"));
}

Test(text, is_one_report_when_threads_fail_together_and_main_returns)
{
    const char *started = scratch_path("started");
    const char *slow = scratch_script(
        "slow", format("#!/bin/sh\n: >'%s'; sleep 0.2; exec '%s' \"$@\"", started, dangle_report));
    EXPECT_IN_ORDER(
        REPORT_OF(format("--symbolizer=%s", slow), mistakes, "threads_together", started),
        " in read_with_the_others ");
}

Test(text, never_goes_to_a_file_that_took_descriptor_2)
{
    const char *path = scratch_path("own-file");
    cr_expect_eq(RUN(dangle, mistakes, "reuse_descriptor_2", path).signal, SIGSEGV);
    cr_expect_str_empty(read_file(path));
}
