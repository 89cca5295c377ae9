/* The pretty-printers and commands that the libraries bring to gdb. */
#include "support/trial.h"

#define QUESTIONS                                                                                  \
    "-ex 'frame function stop' -ex 'p owner' -ex 'p stale' -ex 'p checked' "                       \
    "-ex 'dangle-describe heroes._M_impl._M_start[1].place' -ex 'p survivors[2999][0]' "
#define UNDER_DANGLE "-ex 'set exec-wrapper " DANGLE "' -ex 'run stop' "

static const char *debug(const char *directory, const char *commands)
{
    if (RUN("gdb", "-nx", "-batch", "-ex", "python print(1)").status != 0)
        cr_skip_test("there is no gdb with Python");
    const char *script =
        format("cd '%s' && gdb -nx -batch -iex 'set auto-load safe-path /' '%s' %s 2>&1", directory,
               scenario_path("inspected"), commands);
    const char *said =
        run((struct command){.argv = LIST("sh", "-c", script), .timeout_seconds = 120}).out;
    if (strstr(said, "ptrace:"))
        cr_skip_test("gdb may not trace here");
    return said;
}

static void expect_answers(const char *said)
{
    EXPECT_IN_ORDER(said, "{visits = 41}", "dead, freed by dg_kill at inspected.cc:28",
                    "dead, freed by operator delete at inspected.cc:33",
                    "offset 0 of a 4-byte block", "freed by thread T1", "allocated by thread T1",
                    "still pointed to by:", "heroes[1].place", "offset 8 of a 24-byte block",
                    "'x'");
    cr_expect_null(strstr(said, "WARNING: dangle"), "%s", said);
}

Test(debugger, answers_in_a_process_and_in_its_core)
{
    const char *place = scratch_directory();
    expect_answers(
        debug(place, UNDER_DANGLE QUESTIONS "-ex 'gcore right' -ex 'generate-core-file plain'"));
    expect_answers(debug(place, "right " QUESTIONS));
    const char *said =
        debug(place, "plain -ex 'source " SOURCE_DIR "/shim/tools/gdb/dangle-gdb.py' " QUESTIONS);
    cr_expect(strstr(said, "'x'") ||
                  matches(said, "this core has zeros|no library of Dangle|Cannot access memory"),
              "%s", said);
}

Test(debugger, prints_handles_without_the_preload)
{
    EXPECT_IN_ORDER(debug("/", "-ex 'run stop' " QUESTIONS), "{visits = 41}",
                    "dead, freed by dg_kill at inspected.cc:28");
}
