#include "report/error.h"

#include "base/compat.h"
#include "base/notice.h"
#include "base/settings.h"
#include "report/compose.h"
#include "report/frame_names.h"
#include "report/helper_process.h"
#include "report/memcheck/flags.h"
#include "report/memcheck/memcheck.h"
#include "report/output.h"
#include "report/report_lock.h"
#include "report/sentence.h"
#include "report/suppression.h"
#include "report/tally.h"

#include <signal.h>

struct trial {
    const struct error *error;
    enum verdict verdict;
};

struct stack_list {
    const stack_id *stacks;
    size_t count;
};

static struct suppressions suppressions;
static void (*_Atomic report_hook)(void);

static void run_report_hook(void *unused)
{
    (void)unused;
    if (report_hook)
        report_hook();
}

void error_before_report(void (*hook)(void))
{
    report_hook = hook;
    /* Memcheck's log has an end however the program dies. */
    if (settings_getenv(MEMCHECK_VARIABLE))
        report_lock_run(run_report_hook, NULL);
}

static void read_suppressions(void *error)
{
    suppressions_load(&suppressions, settings()->suppressions, error);
}

/* An error may be found before the constructors have run. */
static NOINLINE void need_suppressions(void *unused)
{
    static bool loaded;
    (void)unused;
    if (loaded || !*settings()->suppressions)
        return;
    loaded = true;
    char buffer[SUPPRESSION_ERROR_SIZE];
    struct text error = text_in(buffer, sizeof buffer);
    /* With one thread, nobody is there to see the descriptor. */
    if (libc_is_single_threaded())
        read_suppressions(&error);
    else
        helper_process_run(read_suppressions, &error);
    if (error.length) {
        output_notice(buffer);
        SYS(exit_group, EXIT_BAD_USAGE);
    }
}

__attribute__((constructor)) static void check_suppressions(void)
{
    if (*settings()->suppressions)
        report_lock_run(need_suppressions, NULL);
}

static struct text start_description(struct composition *composition)
{
    composition->report.description = composition->description;
    return text_in(composition->description, sizeof composition->description);
}

static NOINLINE enum verdict judge_afresh(const struct error *error)
{
    run_report_hook(NULL);
    struct composition composition;
    compose_stacks(&composition, error, sys_microseconds());
    if (suppressions_match(&suppressions, &composition.report)) {
        tally_suppressed(error);
        return VERDICT_SUPPRESSED;
    }
    bool is_first = tally_distinct() == 0;
    bool fatal = error->kind != ERROR_MEMORY_LEAK && !settings()->keep_going;
    if (fatal || tally_reported(error, &composition.report)) {
        compose_context(&composition);
        struct text sentence = start_description(&composition);
        sentence_of_error(&sentence, error->kind, &composition.report);
        output_report(&composition.report, is_first, fatal);
    }
    if (!fatal)
        return VERDICT_REPORTED;
    report_lock_mark_fatal();
    return VERDICT_FATAL;
}

static void judge(void *argument)
{
    struct trial *trial = argument;
    need_suppressions(NULL);
    memcheck_start();
    if (memcheck_is_on())
        trial->verdict = memcheck_error(trial->error);
    else if (!tally_repeat(trial->error, &trial->verdict))
        trial->verdict = judge_afresh(trial->error);
}

enum verdict error_report(const struct error *error)
{
    struct trial trial = {error,
                          error->kind == ERROR_MEMORY_LEAK ? VERDICT_REPORTED : VERDICT_FATAL};
    report_lock_run(judge, &trial);
    return trial.verdict;
}

void error_die(int signal_number)
{
    if (settings()->exitcode >= 0)
        SYS(exit_group, settings()->exitcode);
    sys_die_of(signal_number);
}

void error_raise(const struct error *error)
{
    if (error_report(error) == VERDICT_FATAL)
        error_die(SIGABRT);
}

static void prepare_stacks(void *argument)
{
    const struct stack_list *list = argument;
    frame_names_prepare(list->stacks, list->count);
}

void error_prepare_stacks(const stack_id *stacks, size_t count)
{
    struct stack_list list = {stacks, count};
    report_lock_run(prepare_stacks, &list);
}

static void describe(void *argument)
{
    const struct trial *trial = argument;
    struct composition composition;
    compose_stacks(&composition, trial->error, sys_microseconds());
    compose_context(&composition);
    composition.report.kind = NULL;
    composition.report.executable = NULL;
    struct text sentence = start_description(&composition);
    sentence_of_pointer(&sentence, &composition.report);
    output_description(&composition.report);
}

void error_describe(const struct error *state)
{
    struct trial trial = {.error = state};
    if (!report_lock_try(describe, &trial))
        warn("cannot describe %p while a report is being written", (void *)state->address);
}

struct crash_note {
    int signal_number;
    const char *sentence;
    const struct error *state;
};

static void note_crash(void *argument)
{
    const struct crash_note *crash = argument;
    output_before_death();
    struct composition composition;
    compose_stacks(&composition, crash->state, sys_microseconds());
    compose_context(&composition);
    composition.report.kind = NULL;
    composition.report.is_crash = true;
    composition.report.description = crash->sentence;
    if (memcheck_is_on())
        memcheck_die(crash->signal_number, &composition.report);
    else
        output_description(&composition.report);
}

void error_note_crash(int signal_number, const char *sentence, const struct error *state)
{
    report_lock_run(note_crash, &(struct crash_note){signal_number, sentence, state});
}

static void prepare_to_die(void *signal_number)
{
    output_before_death();
    if (memcheck_is_on())
        memcheck_die(*(const int *)signal_number, NULL);
}

void error_before_death(int signal_number)
{
    if (report_lock_ever_taken())
        report_lock_run(prepare_to_die, &signal_number);
}

static void write_notice(void *message)
{
    output_notice(message);
}

void error_inform(const char *format, ...)
{
    char buffer[KIB];
    struct text message = text_in(buffer, sizeof buffer);
    va_list arguments;
    va_start(arguments, format);
    text_vformat(&message, format, arguments);
    va_end(arguments);
    report_lock_run(write_notice, buffer);
}
