/* Signals, crashes, and the ways that programs are put together. */
#include "support/trial.h"

#include <sys/stat.h>

static void check_program(const char *program)
{
    for (const char **name = scenarios_of(program); *name; name++) {
        for (int turn = 0; turn < 3; turn++) {
            struct outcome outcome =
                TRY(program, *name, turn == 2 ? "mode=sample" : NULL, .is_native = turn == 0);
            cr_expect(outcome.status == 0 && !*outcome.err,
                      "%s, turn %d: status %d, signal %d:\n%s", *name, turn, outcome.status,
                      outcome.signal, outcome.err);
        }
        struct outcome outcome = TRY(program, *name, .has_bug = true);
        cr_expect(outcome.signal == SIGSEGV &&
                      has_in_order(outcome.err, LIST(USE_AFTER_FREE, "allocated by", "SUMMARY")),
                  "%s: status %d, signal %d:\n%s", *name, outcome.status, outcome.signal,
                  outcome.err);
    }
}

Test(masks, are_shown_as_set_and_never_cost_a_report)
{
    check_program("masks");
}

Test(aio, buffers_are_checked_when_submitted)
{
    struct outcome outcome = TRY("crashes", "aio_into_a_freed_buffer");
    expect_report(outcome, USE_AFTER_FREE, SIGABRT);
    EXPECT_IN_ORDER(outcome.err, "lio_listio", "WRITE");
}

Test(crashes, that_are_not_ours_get_a_note_and_the_native_death)
{
    static const struct {
        const char *scenario, *words, *options;
    } crashes[] = {
        {"null_pointer", "read from 0x0. That looks like a null pointer", ""},
        {"wild_pointer", "wrote to 0x123456789. Nothing is mapped there", "exitcode=3"},
        {"own_protection", "in a live block", ""},
        {"own_mapping_over_a_freed_block", "used to be in a block", ""},
        {"jump_into_a_closed_library", "plain.so (+0x", ""},
        {"poison_in_a_register", "the poison that fills freed blocks", "mode=sample:sample_rate=0"},
        {"blocked_fault", "null pointer", ""},
        {"fault_in_the_handler", "null pointer", ""},
    };
    for (size_t i = 0; i < sizeof crashes / sizeof *crashes; i++) {
        struct outcome outcome = TRY("crashes", crashes[i].scenario, crashes[i].options);
        cr_expect(outcome.signal == SIGSEGV && !strstr(outcome.err, "ERROR"), "%s", outcome.err);
        EXPECT_IN_ORDER(outcome.err, "NOTE", crashes[i].words,
                        format("in %s", crashes[i].scenario));
    }
    EXPECT_IN_ORDER(TRY("crashes", "stack_overflow").err, "stack seems to be full", "recurse");
}

Test(crashes, that_the_program_handles_or_sends_get_none)
{
    struct outcome handled = TRY("crashes", "handled_fault");
    cr_expect(handled.status == SIGSEGV && !*handled.err, "%s", handled.err);
    struct outcome sent = TRY("crashes", "sent_signal");
    cr_expect(sent.signal == SIGSEGV && !strstr(sent.err, "dangle"), "%s", sent.err);
}

Test(crashes, in_another_thread_wait_for_the_report)
{
    const char *symbolizer = format("%s/symbolizer", scratch_directory());
    write_file(symbolizer, "#!/bin/sh\nmkdir -p reporting\n"
                           "until [ -d crashing ]; do sleep 0.01; done\n"
                           "sleep 0.05; exec '" DANGLE_REPORT "' \"$@\"\n");
    cr_assert_eq(chmod(symbolizer, S_IRWXU), 0);
    const char *options = format("symbolizer=%s", symbolizer);
    for (const char *const *name =
             LIST("report_and_fault", "report_and_handler", "report_and_abort", "report_and_trap",
                  "double_free_and_abort");
         *name; name++) {
        const char *directory = format("%s.%s", symbolizer, *name);
        cr_assert_eq(mkdir(directory, S_IRWXU), 0);
        bool is_trap = **name == 'r';
        expect_report(TRY("crashes", *name, options, directory),
                      is_trap ? USE_AFTER_FREE : "double-free", is_trap ? SIGSEGV : SIGABRT);
    }
}

static const char *going_on(const char *scenario)
{
    struct outcome outcome = TRY("crashes", scenario, "keep_going");
    cr_expect(outcome.status == 1 && strcmp(outcome.out, "went on\n") == 0, "%s: signal %d:\n%s",
              scenario, outcome.signal, outcome.err);
    return outcome.err;
}

Test(traps, of_threads_on_one_page_are_all_counted)
{
    EXPECT_IN_ORDER(going_on("threads_on_one_page"), "(150 occurrences)");
}

Test(going_on, sees_a_thread_that_comes_late_to_a_busy_page)
{
    EXPECT_IN_ORDER(going_on("late_thread_on_a_busy_page"), "READ", "WRITE", "2 distinct errors");
}

Test(traps, of_one_instruction_on_two_pages_let_it_run)
{
    EXPECT_IN_ORDER(going_on("one_instruction_on_two_pages"), "WRITE", "READ");
}

Test(going_on, lets_one_instruction_touch_a_block_and_its_fence)
{
    EXPECT_IN_ORDER(going_on("one_instruction_on_a_block_and_its_fence"),
                    "1 heap-buffer-overflow (2 occurrences)");
}

Test(going_on, says_when_it_gives_up_a_page)
{
    EXPECT_IN_ORDER(going_on("hot_page"), "WARNING", "no longer traps");
}

Test(plugins, keep_their_own_libraries_and_operators)
{
    check_program("plugins");
    check_program("host");
}

Test(wrappers, of_malloc_draw_no_warning)
{
    check_program("wrapped_malloc");
    struct outcome preloaded = run((struct command){
        .argv = LIST(scenario_path("loader"), "deep_bound_plugins"),
        .env = LIST("LD_PRELOAD=" PROGRAM("programs/malloc_wrappers.so") " " PRELOAD_LIBRARY)});
    expect_clean(preloaded);
}

Test(wrappers, that_share_out_a_pool_do)
{
    EXPECT_IN_ORDER(TRY("pool", "allocates").err, "WARNING", "own malloc");
}

static void check_allocator(const char *scenario, const char *library)
{
    const char *program = scenario_path("extensions");
    const char *const *env = LIST(format("LD_PRELOAD=%s", library));
    struct outcome native = run((struct command){.argv = LIST(program, scenario), .env = env});
    if (strstr(native.err, "cannot be preloaded"))
        cr_skip_test("%s is not installed", library);
    expect_clean(native);
    expect_clean(run((struct command){.argv = LIST((DANGLE), program, scenario), .env = env}));
    expect_clean(run(
        (struct command){.argv = LIST((DANGLE), "--mode=sample", program, scenario), .env = env}));
    expect_report(
        run((struct command){.argv = LIST((DANGLE), program, scenario, "bug"), .env = env}),
        USE_AFTER_FREE, SIGSEGV);
}

Test(extensions, of_jemalloc_mix_with_free)
{
    check_allocator("jemalloc", "libjemalloc.so.2");
}

Test(extensions, of_tcmalloc_mix_with_free)
{
    check_allocator("tcmalloc", "libtcmalloc_minimal.so.4");
}

Test(extensions, are_absent_without_their_library)
{
    expect_clean(TRY("extensions", "neither"));
}
