#include "support/trial.h"

#include <stdlib.h>

const char *scenario_path(const char *program)
{
    const char *directory = getenv("DANGLE_TEST_PROGRAMS");
    return format("%s/%s", directory ? directory : PROGRAM("programs"), program);
}

struct outcome try_out(struct trial trial)
{
    const char *argv[] = {(DANGLE), scenario_path(trial.program), trial.scenario,
                          trial.has_bug ? "bug" : NULL, NULL};
    return run((struct command){
        .argv = trial.is_native ? argv + 1 : argv,
        .env = LIST(format("DANGLE_OPTIONS=%s", trial.options ? trial.options : "")),
        .directory = trial.directory,
        .timeout_seconds = 120});
}

void expect_passes(const char *program, const char *scenario, const char *options)
{
    struct outcome outcome = TRY(program, scenario, options);
    cr_expect(outcome.status == 0 && !outcome.err[0], "%s with %s gave status %d, signal %d:\n%s",
              scenario, options, outcome.status, outcome.signal, outcome.err);
}

const char **scenarios_of(const char *program)
{
    char *list = (char *)RUN(scenario_path(program), "--list").out;
    size_t count = count_of(list, "\n");
    cr_assert_gt(count, 0, "%s has no scenarios", program);
    const char **names = calloc(count + 1, sizeof *names);
    for (size_t i = 0; i < count; i++)
        names[i] = strsep(&list, "\n");
    return names;
}

bool back_end_is(const char *name)
{
    return strstr(RUN(DANGLE, "--stats", "true").err, format("back end: %s", name)) != NULL;
}

const char *advised_options(const char *report)
{
    const char *flags = strstr(report, " --focus=");
    cr_assert_not_null(flags, "%s", report);
    const char *options = "";
    for (; strncmp(flags, " --", 3) == 0; flags += strcspn(flags + 1, " \n") + 1)
        options = format("%s:%.*s", options, (int)strcspn(flags + 3, " \n"), flags + 3);
    return options;
}

void expect_dangling(struct outcome outcome, int signal_number, const char *scenario)
{
    expect_report(outcome, USE_AFTER_FREE, signal_number);
    cr_expect(
        has_in_order(outcome.err, LIST("freed by", "drop_block", "allocated by", "make_block")),
        "%s:\n%s", scenario, outcome.err);
    cr_expect(!matches(outcome.err, "#[0-9]+ .*(libdangle|shim/)"), "our frames in:\n%s",
              outcome.err);
}
