/* format=json and log_path. */
#include "support/reports.h"

#include <signal.h>
#include <string.h>
#include <sys/stat.h>

Test(json, is_one_object_with_everything)
{
    struct outcome outcome = RUN(dangle, "--format=json", mistakes, "read_freed");
    cr_expect_eq(outcome.signal, SIGSEGV);
    cr_expect_eq(count_of(outcome.err, "\n"), 1);
    json_t *report = json_of(outcome.err);
    EXPECT_JSON(report, "schema_version", "1");
    EXPECT_JSON(report, "kind", "heap-use-after-free");
    EXPECT_JSON(report, "access", "read");
    EXPECT_JSON(report, "process.pid", format("%d", outcome.pid));
    EXPECT_JSON(report, "block.size", "40");
    EXPECT_JSON(report, "block.offset", "8");
    EXPECT_JSON(report, "block.freed", "true");
    EXPECT_JSON(report, "stacks.access.thread.name", "mistakes");
    EXPECT_JSON(report, "stacks.access.frames.0.function", "peek");
    EXPECT_JSON(report, "stacks.access.frames.0.module", "0");
    EXPECT_JSON(report, "stacks.free.call", "free");
    EXPECT_JSON(report, "stacks.free.frames.0.line", format("%u", line_marked("freed here")));
    EXPECT_JSON(report, "stacks.allocation.frames.0.function", "make_block");
    EXPECT_MATCH(json_at(report, "modules.0.path"), "^/.*/mistakes$");
    EXPECT_IN_ORDER(RUN("readelf", "-n", mistakes).out,
                    format("Build ID: %s\n", json_at(report, "modules.0.build_id")));
}

Test(json, stays_valid_with_hostile_names)
{
    const char *name = "q\"\\\n\x7f\xff\xc3\xa9";
    shell(format("cp '%s' '%s'", mistakes, name));
    struct outcome outcome =
        RUN(dangle, "--format=json", "--symbolizer=/no/such/file",
            format("--log-path=%s", scratch_path("log")), scratch_path(name), "named_thread", name);
    const char *log = scratch_path(format("log.%d", outcome.pid));
    json_t *report = json_of(read_file(log));
    EXPECT_JSON(report, "stacks.access.thread.name", "q\"\\\n\x7f\\xff\xc3\xa9");
    EXPECT_JSON(report, "modules.0.path", scratch_path("q\"\\\n\x7f\\xff\xc3\xa9"));

    struct outcome later = RUN(dangle_report, log);
    expect_clean(later);
    EXPECT_IN_ORDER(later.out, "\"q\"\\\\x0a\\x7f\\xff\xc3\xa9\"", " in peek ");
    EXPECT_JSON(json_of(RUN(dangle_report, "--format=sarif", log).out),
                "runs.0.results.0.stacks.0.frames.0.module",
                scratch_path("q\"\\\\x0a\\x7f\\xff\xc3\xa9"));
}

/* The shell's process becomes the program, so $$ is the id in the log's name. */
static struct outcome run_after(const char *preparation, const char *option, const char *mistake)
{
    const char *script =
        format("%s; exec \"$0\" --log-path=log %s \"$1\" %s", preparation, option, mistake);
    return run((struct command){.argv = LIST("sh", "-c", script, dangle, mistakes),
                                .directory = scratch_path("")});
}

static const char *log_of(int pid)
{
    return scratch_path(format("log.%d", pid));
}

static void expect_private_log(struct outcome outcome)
{
    cr_expect_str_empty(outcome.err);
    struct stat status;
    cr_assert_eq(stat(log_of(outcome.pid), &status), 0);
    cr_expect_eq(status.st_mode & ALLPERMS, S_IRUSR | S_IWUSR);
    EXPECT_IN_ORDER(read_file(log_of(outcome.pid)), "ERROR: dangle: ", "SUMMARY: dangle: ");
}

Test(log, is_private_whatever_the_umask)
{
    expect_private_log(run_after("umask 0", "", "read_freed"));
    expect_private_log(run_after("umask 777", "", "read_freed"));
}

Test(log, keeps_what_an_earlier_process_wrote)
{
    struct outcome outcome = run_after("echo earlier >log.$$; chmod 666 log.$$", "", "read_freed");
    expect_private_log(outcome);
    EXPECT_MATCH(read_file(log_of(outcome.pid)), "^earlier\n==");
}

Test(log, is_not_made_without_a_report)
{
    expect_clean(run_after(":", "--keep-going", "nothing"));
    cr_expect_str_empty(shell("ls"));
}

static void expect_fallback(const char *preparation, const char *option, const char *cause)
{
    struct outcome outcome = run_after(preparation, option, "read_freed");
    expect_report(outcome, "heap-use-after-free", SIGSEGV);
    EXPECT_IN_ORDER(outcome.err, "WARNING: dangle: cannot write to ", cause);
}

Test(log, falls_back_to_stderr_and_follows_no_link)
{
    const char *victim = scratch_file("victim", "");
    expect_fallback("ln -s victim log.$$", "", "symbolic link");
    expect_fallback("ln -s absent log.$$", "", "symbolic link");
    expect_fallback("ln victim log.$$", "", "hard link");
    expect_fallback("mkfifo log.$$", "", "No such device");
    expect_fallback(":", "--log-path=missing/log", "No such file");
    cr_expect_str_empty(read_file(victim));
    shell("test ! -e absent");
}

Test(log, falls_back_whole_when_the_file_cannot_grow)
{
    const char *output =
        shell(format("(ulimit -f 1; exec '%s' --keep-going --log-path=log '%s' watch_for_effects) "
                     "2>&1 | cat; cat log.*",
                     dangle, mistakes));
    EXPECT_IN_ORDER(output, "File too large", "ERROR: dangle: ", "SUMMARY: dangle: ", "done");
    cr_expect_eq(count_of(output, "ERROR: dangle: "), 1);
    EXPECT_NO_MATCH(output, "^signal");
}

Test(log, is_one_file_for_each_process_with_its_own_counts)
{
    struct outcome outcome = run_after(":", "--keep-going --format=json", "then_fork");
    cr_expect_eq(outcome.status, 1);
    EXPECT_IN_ORDER(outcome.out, " exited with 0\n", " exited with 1\n");
    int child = (int)strtol(strchr(outcome.out, '\n'), NULL, 10);
    EXPECT_JSON(json_of(read_file(log_of(child))), "process.pid", format("%d", child));
    cr_expect_eq(count_of(read_file(log_of(outcome.pid)), "\n"), 1);
    cr_expect_eq(count_of(shell("ls"), "\n"), 2);
}
