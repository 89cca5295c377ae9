/* Dangle's own reports, as text or JSON: each bug once, and a count at the end. */
#include "base/compat.h"
#include "base/settings.h"
#include "base/sys.h"
#include "report/compose.h"
#include "report/helper_process.h"
#include "report/leak_kinds.h"
#include "report/leak_query.h"
#include "report/output.h"
#include "report/report_lock.h"
#include "report/sentence.h"
#include "report/sink.h"
#include "report/suppression.h"
#include "report/tally.h"
#include "report/unchecked.h"

#include <stdlib.h>

static struct suppressions suppressions;
static struct leak_choice leak_choice;

static void read_suppressions(void *error)
{
    suppressions_load(&suppressions, settings()->suppressions, error);
}

static void start(void)
{
    char buffer[SUPPRESSION_ERROR_SIZE];
    struct text error = text_in(buffer, sizeof buffer);
    if (leak_choice_parse(settings(), &leak_choice, &error) && *settings()->suppressions) {
        /* With one thread, nobody is there to see the descriptor. */
        if (libc_is_single_threaded())
            read_suppressions(&error);
        else
            helper_process_run(read_suppressions, &error);
    }
    if (error.length) {
        output_notice(buffer);
        SYS(exit_group, EXIT_BAD_USAGE);
    }
}

static bool is_among(unsigned leak_kinds, const struct error *error)
{
    return error->kind != ERROR_MEMORY_LEAK || leak_kinds >> error->leak_kind & 1;
}

static NOINLINE enum verdict judge_afresh(const struct error *error)
{
    struct composition composition;
    compose_stacks(&composition, error, sys_microseconds());
    if (suppressions_match(&suppressions, &composition.report)) {
        tally_suppressed(error);
        return VERDICT_SUPPRESSED;
    }
    bool is_first = tally_distinct() == 0;
    /* Dangling pointers are only a listing, unless an exit code was asked for. */
    bool is_listed = error->kind == ERROR_DANGLING_POINTER;
    if (is_listed && settings()->exitcode > 0)
        tally_reported(error, &composition.report);
    bool is_fatal = error->kind != ERROR_MEMORY_LEAK && !is_listed && !settings()->keep_going;
    bool is_new = is_fatal || is_listed || !is_among(leak_choice.failing, error) ||
                  tally_reported(error, &composition.report);
    if (is_new && is_among(leak_choice.shown, error)) {
        compose_context(&composition);
        struct text sentence = compose_description(&composition);
        sentence_of_error(&sentence, error->kind, &composition.report);
        output_report(&composition.report, is_first);
    }
    if (!is_fatal)
        return VERDICT_REPORTED;
    report_lock_mark_fatal();
    return VERDICT_FATAL;
}

/* How many distinct errors the closing summary gave, or SIZE_MAX before it. */
static size_t summarised = SIZE_MAX;

static void summarise(size_t distinct)
{
    char buffer[4 * KIB];
    struct text summary = text_in(buffer, sizeof buffer);
    if (distinct)
        tally_summarise(&summary);
    else
        text_format(&summary, "the check is incomplete");
    const struct unchecked *note = NULL;
    for (size_t i = 0; (note = unchecked_at(i)); i++)
        text_format(&summary, "; %s were not checked: %s", note->what, note->cause);
    output_notice(buffer);
    if (unchecked_at(0) && settings()->format == FORMAT_JSON)
        output_unchecked();
}

static int finish(int status)
{
    size_t distinct = tally_distinct();
    if ((distinct || unchecked_at(0)) && distinct != summarised)
        summarise(distinct);
    summarised = distinct;
    /* exitcode=0 asks us not to fail the run, not to hide the program's own failure. */
    int exitcode = settings()->exitcode;
    return !distinct || exitcode == 0 ? status : exitcode > 0 ? exitcode : EXIT_FAILURE;
}

static enum verdict judge(const struct error *error)
{
    enum verdict verdict = VERDICT_REPORTED;
    if (error->kind == ERROR_DANGLING_POINTER || !tally_repeat(error, &verdict))
        verdict = judge_afresh(error);
    /* Another thread has found a new bug in the last moment, when the status may be chosen. */
    if (verdict == VERDICT_REPORTED && tally_distinct() > summarised && finish(0) != 0)
        SYS(exit_group, finish(0));
    return verdict;
}

static bool names_leak(const struct leak_group *group)
{
    return (leak_choice.shown | leak_choice.failing) >> group->kind & 1;
}

static size_t report_leaks(const struct leak_group *groups, size_t count)
{
    size_t lost = 0;
    for (enum leak_kind kind = 0; kind < LEAK_REACHABLE; kind++) {
        for (size_t i = count; i-- > 0;) {
            struct error error = error_of_leak(&groups[i]);
            if (groups[i].kind == kind && leak_query_wants(&groups[i]) && names_leak(&groups[i]) &&
                judge(&error) != VERDICT_SUPPRESSED && is_among(leak_choice.failing, &error))
                lost += groups[i].blocks;
        }
    }
    return lost;
}

static void note_death(int signal_number, const struct report *crash)
{
    (void)signal_number;
    if (crash)
        output_description(crash);
}

static void forget_parent(void)
{
    tally_reset();
    summarised = SIZE_MAX;
}

const struct sink dangle_sink = {.start = start,
                                 .error = judge,
                                 .names_leak = names_leak,
                                 .leaks = report_leaks,
                                 .death = note_death,
                                 .finish = finish,
                                 .forked = forget_parent};
