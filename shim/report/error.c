#include "report/error.h"

#include "base/compat.h"
#include "base/notice.h"
#include "base/settings.h"
#include "report/compose.h"
#include "report/conclusion.h"
#include "report/first_stderr.h"
#include "report/frame_names.h"
#include "report/leak_query.h"
#include "report/output.h"
#include "report/report_lock.h"
#include "report/sentence.h"
#include "report/sink.h"

#include <signal.h>

struct trial {
    const struct error *error;
    enum verdict verdict;
    const struct report_origin *origin;
};

static void (*_Atomic report_hook)(void);
static leak_hook *leaks_hook;

void report_start(void (*last_checks)(void))
{
    notice_start();
    first_stderr();
    output_start();
    report_lock_adopt();
    conclusion_start(last_checks);
}

static void resume_after_fork(bool in_child)
{
    if (!in_child)
        return;
    report_lock_adopt();
    notice_keep_stderr(STDERR_NOT_KEPT);
    if (report_lock_ever_taken())
        sink()->forked();
}

const struct fork_hooks report_fork = {.lock = &report_lock, .resume = resume_after_fork};

void error_before_report(void (*hook)(void))
{
    report_hook = hook;
}

void error_before_leaks(leak_hook *hook)
{
    leaks_hook = hook;
}

static void judge(void *argument)
{
    struct trial *trial = argument;
    if (report_hook)
        report_hook();
    if (sink() == &dangle_sink)
        compose_seek_holders(trial->error, trial->origin);
    trial->verdict = sink_started()->error(trial->error);
    compose_seek_holders(NULL, NULL);
}

NOINLINE enum verdict error_report(const struct error *error)
{
    struct report_origin origin;
    cpu_save_preserved(&origin.registers);
    origin.frame = CALLER_FRAME();
    bool is_listing = error->kind == ERROR_MEMORY_LEAK || error->kind == ERROR_DANGLING_POINTER;
    struct trial trial = {error, is_listing ? VERDICT_REPORTED : VERDICT_FATAL, &origin};
    report_lock_run(judge, &trial);
    return trial.verdict;
}

void error_raise(const struct error *error)
{
    if (error_report(error) == VERDICT_FATAL)
        conclusion_die(SIGABRT);
}

struct leak_list {
    const struct leak_group *groups;
    size_t count, lost;
};

static void report_leaks(void *argument)
{
    struct leak_list *list = argument;
    const struct sink *sink = sink_started();
    if (report_hook)
        report_hook();
    for (size_t i = 0; i < list->count; i++)
        if (sink->names_leak(&list->groups[i]) && leak_query_wants(&list->groups[i]))
            frame_names_want(&list->groups[i].allocation);
    frame_names_ask();
    if (leaks_hook && sink == &dangle_sink)
        leaks_hook(list->groups, list->count);
    list->lost = sink->leaks(list->groups, list->count);
    leak_query_remember(list->groups, list->count);
}

size_t error_report_leaks(const struct leak_group *groups, size_t count)
{
    struct leak_list list = {groups, count, 0};
    if (count > 0 || leak_query || sink()->logs_every_end)
        report_lock_run(report_leaks, &list);
    return list.lost;
}

static void describe(void *argument)
{
    const struct trial *trial = argument;
    struct composition composition;
    compose_stacks(&composition, trial->error, sys_microseconds());
    compose_context(&composition);
    composition.report.kind = NULL;
    composition.report.executable = NULL;
    struct text sentence = compose_description(&composition);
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
    struct composition composition;
    compose_stacks(&composition, crash->state, sys_microseconds());
    compose_context(&composition);
    composition.report.kind = NULL;
    composition.report.is_crash = true;
    composition.report.description = crash->sentence;
    sink_started()->death(crash->signal_number, &composition.report);
}

void error_note_crash(int signal_number, const char *sentence, const struct error *state)
{
    report_lock_run(note_crash, &(struct crash_note){signal_number, sentence, state});
}

static void prepare_to_die(void *signal_number)
{
    sink_started()->death(*(const int *)signal_number, NULL);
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
