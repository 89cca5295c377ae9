/* The end of a process that went on after its errors: hooks, counts and the exit status. */
#include "base/notice.h"
#include "base/settings.h"
#include "report/error.h"
#include "report/memcheck/memcheck.h"
#include "report/output.h"
#include "report/report_lock.h"
#include "report/tally.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_HOOKS 8

typedef void exit_hook(void);

/* glibc's side of C++ thread_local destructors. */
// NOLINTNEXTLINE(bugprone-reserved-identifier)
int __cxa_thread_atexit_impl(void (*destructor)(void *), void *object, void *address_in_library);

static exit_hook *_Atomic hooks[MAX_HOOKS];
static atomic_size_t hook_count;

void error_before_exit(exit_hook *hook)
{
    size_t index = hook_count++;
    if (index < MAX_HOOKS)
        hooks[index] = hook;
    else
        warn("more than %d exit hooks; one will not run", MAX_HOOKS);
}

static void settle(void *argument)
{
    int *status = argument;
    if (memcheck_is_on()) {
        *status = memcheck_finish(*status);
    } else if (tally_distinct()) {
        /* exitcode=0 asks us not to fail the run, not to hide the program's own failure. */
        int exitcode = settings()->exitcode;
        if (exitcode != 0)
            *status = exitcode > 0 ? exitcode : EXIT_FAILURE;
        char buffer[KIB];
        struct text summary = text_in(buffer, sizeof buffer);
        tally_summarise(&summary);
        output_notice(buffer);
        tally_reset();
    }
}

static void run_hooks(void)
{
    for (size_t i = 0; i < MAX_HOOKS; i++) {
        exit_hook *hook = atomic_exchange(&hooks[i], NULL);
        if (hook)
            hook();
    }
}

static void announce_end(void *unused)
{
    (void)unused;
    memcheck_program_ended();
}

int error_exit_status(int status)
{
    /* Memcheck looks for leaks however the program exits. */
    if (memcheck_is_on() && report_lock_ever_taken() && report_lock_run(announce_end, NULL))
        run_hooks();
    /* Taking the lock also lets another thread finish the report that it is writing. */
    if (report_lock_ever_taken() && !report_lock_run(settle, &status))
        error_die(SIGABRT);
    return status;
}

static void finish_exit(int status, void *unused)
{
    (void)unused;
    /* In glibc this is the flush that exit is about to make, which waits for no lock. Making it
     * now counts a dangling stream buffer, and puts the program's output before ours. */
    if (hook_count || report_lock_ever_taken() || settings()->keep_going)
        fcloseall();
    if (memcheck_is_on())
        memcheck_release_runtime();
    else
        run_hooks();
    /* glibc lets a handler call exit: the remaining handlers run, and the new status counts. */
    int replacement = error_exit_status(status);
    if (replacement != status)
        exit(replacement);
}

static void finish_quick_exit(void)
{
    int status = error_exit_status(EXIT_SUCCESS);
    if (status != EXIT_SUCCESS)
        SYS(exit_group, status);
}

/* Many programs close standard error in an exit handler, before the heap is checked. */
static void begin_exit(void *unused)
{
    (void)unused;
    if (hook_count || report_lock_ever_taken())
        notice_keep_stderr(STDERR_KEPT_TO_THE_END);
}

/* Handlers run last to first, and libc registers the one that runs the destructors after the
 * constructors of libraries. The main thread's thread_local destructors precede them all. */
__attribute__((constructor)) static void register_for_exit(void)
{
    on_exit(finish_exit, NULL);
    at_quick_exit(finish_quick_exit);
    __cxa_thread_atexit_impl(begin_exit, NULL, (void *)hooks);
}
