/* Client requests, --track-fds and the option leak_signal. */
#include "report/memcheck/stand_in.h"
#include "support/trial.h"

#define ASKING scenario_path("asking")

static void need_markers(void)
{
    if (!strstr(RUN(ASKING, "--list").out, "answers"))
        cr_skip_test("Valgrind's headers are not installed");
}

Test(client_requests, are_answered)
{
    need_markers();
    struct outcome outcome = RUN(stand_in, "-q", ASKING, "answers");
    cr_expect_str_eq(outcome.out, "1 5 1 0 1 33 ", "%s%s", outcome.out, outcome.err);
    EXPECT_IN_ORDER(outcome.err, "Invalid read", format("**%d** said 1.5\n", outcome.pid));
}

/* One that calls nothing in libc has no versions of symbols. */
Test(client_requests, are_answered_in_a_plugins_constructor)
{
    need_markers();
    need("cc");
    const char *source = format("%s/plugin.c", scratch_directory());
    const char *plugin = format("%s.so", source);
    for (const char *const *call = LIST("", "puts(\"\");"); *call; call++) {
        write_file(source,
                   format("#include <stdio.h>\n#include <valgrind/valgrind.h>\n"
                          "unsigned answer;\n__attribute__((constructor)) static void ask(void)"
                          "{ answer = RUNNING_ON_VALGRIND; %s }\n",
                          *call));
        cr_assert_eq(RUN("cc", "-shared", "-fPIC", source, "-o", plugin).status, 0);
        expect_clean(RUN("env", format("PLUGIN=%s", plugin), stand_in, "-q", ASKING, "plugin"));
    }
}

Test(client_requests, do_nothing_under_dangle)
{
    need_markers();
    expect_passes("asking", "added_leaks", "mode=exact");
}

Test(client_requests, show_only_the_added_leaks)
{
    need_markers();
    const char *log = RUN(stand_in, "-q", ASKING, "added_leaks").err;
    EXPECT_IN_ORDER(log, "1,111 bytes in 1 blocks are definitely", "2,222 bytes");
    cr_expect_eq(count_of(log, "1,111 bytes"), 1, "%s", log);
}

Test(client_requests, keep_the_programs_registers)
{
    need_markers();
    struct outcome outcome = RUN(stand_in, "-q", ASKING, "registers");
    expect_clean(outcome);
    cr_expect_str_eq(outcome.out, "500125.50");
}

Test(client_requests, make_unset_memory_defined)
{
    need_markers();
    expect_clean(RUN(stand_in, "-q", ASKING, "padding"));
    EXPECT_IN_ORDER(RUN(stand_in, "-q", ASKING, "padding", "bug").err, "uninitialised");
}

Test(client_requests, describe_pools)
{
    need_markers();
    struct outcome outcome = RUN(stand_in, "-q", ASKING, "mempool");
    cr_expect_str_eq(outcome.out, "50 15 1 1 0 ", "%s", outcome.out);
    EXPECT_IN_ORDER(outcome.err, "Invalid free()", "at 0x", "give_back");
    expect_clean(RUN(stand_in, "-q", "--leak-check=full", ASKING, "inner_block"));
}

Test(track_fds, lists_what_is_open_with_its_stack)
{
    EXPECT_IN_ORDER(RUN(stand_in, "--track-fds=yes", ASKING, "descriptors").err,
                    "FILE DESCRIPTORS: 7 open (3 std) at exit.", "descriptor 20: /dev/null\n",
                    "dup2", "Open file descriptor 6:\n", "pipe", "Open AF_UNIX socket 4: <unknown>",
                    "socket", "Open file descriptor 3: /dev/null\n", "open",
                    "descriptors (asking.c", "HEAP SUMMARY");
}

Test(track_fds, lists_the_standard_ones_only_if_asked)
{
    expect_clean(RUN(stand_in, "-q", "--track-fds=yes", ASKING, "no_descriptors"));
    const char *log = RUN(stand_in, "-q", "--track-fds=all", ASKING, "no_descriptors").err;
    cr_expect_eq(count_of(log, "<inherited from parent>"), 3, "%s", log);
}

Test(leak_signal, reports_the_new_leaks_or_all)
{
    struct outcome outcome = TRY("asking", "server", format("leak_signal=%d", SIGUSR2));
    EXPECT_IN_ORDER(outcome.out, "1111 bytes", "--\n", "no new leaks\n--\n", "2222 bytes",
                    "lose_elsewhere", "--\n", "2222 bytes", "1111 bytes", "--\n");
    cr_expect_eq(count_of(outcome.out, "leak of 1111 bytes"), 2, "%s", outcome.out);
}

Test(leak_signal, is_off_by_default)
{
    cr_expect_eq(TRY("asking", "server").signal, SIGUSR2);
}

Test(leak_signal, outlasts_fork_but_not_the_programs_threads)
{
    EXPECT_IN_ORDER(TRY("asking", "forked_server", format("leak_signal=%d", SIGUSR2)).out,
                    "no new leaks");
    expect_passes("asking", "first_thread_leaves", format("leak_signal=%d", SIGUSR2));
}

Test(leak_signal, refuses_the_signal_of_a_crash)
{
    EXPECT_IN_ORDER(TRY("asking", "no_descriptors", format("leak_signal=%d", SIGSEGV)).err,
                    "cannot be set aside");
}
