#include "report/conclusion.h"

#include "base/notice.h"
#include "base/settings.h"
#include "quirks/exit_flush.h"
#include "report/report_lock.h"
#include "report/sink.h"
#include "report/unchecked.h"

#include <stdlib.h>

static void (*_Atomic pending_checks)(void);
static long first_pid;
static int quick_status;

void conclusion_die(int signal_number)
{
    if (settings()->exitcode >= 0)
        SYS(exit_group, settings()->exitcode);
    sys_die_of(signal_number);
}

static void run_last_checks(void)
{
    void (*checks)(void) = atomic_exchange(&pending_checks, NULL);
    if (checks)
        checks();
}

static void announce_end(void *unused)
{
    (void)unused;
    if (sink_started()->program_ended)
        sink()->program_ended();
}

static void settle(void *status)
{
    *(int *)status = sink_started()->finish(*(int *)status);
}

/* With keep_going even a clean run is, so that the sink knows when an error comes too late. */
static bool is_concluded(void)
{
    return report_lock_ever_taken() || unchecked_at(0) || settings()->keep_going;
}

int conclusion_reach(int status)
{
    /* A forked child that leaves in haste has its parent's blocks, which are not its own to free.
     */
    if (sink()->logs_every_end ? report_lock_ever_taken() && report_lock_run(announce_end, NULL)
                               : first_pid == SYS(getpid))
        run_last_checks();
    /* Taking the lock also lets another thread finish the report that it is writing. */
    if (is_concluded() && !report_lock_run(settle, &status))
        conclusion_die(SIGABRT);
    return status;
}

static void finish_exit(int status, void *unused)
{
    (void)unused;
    /* Now, so that a dangling stream buffer counts, and the program's output comes before ours. */
    if (pending_checks || report_lock_ever_taken() || settings()->keep_going)
        exit_flush_streams();
    if (report_lock_ever_taken() && sink()->exit_handlers_done)
        sink()->exit_handlers_done();
    if (!sink()->logs_every_end)
        run_last_checks();
    int replacement = conclusion_reach(status);
    if (replacement != status)
        exit_again(replacement);
}

static void finish_quick_exit(void)
{
    int status = conclusion_reach(quick_status);
    if (status != quick_status)
        SYS(exit_group, status);
}

void conclusion_foresee_quick(int status)
{
    quick_status = status;
}

/* Many programs close standard error in an exit handler, before the heap is checked. */
void conclusion_foresee(void)
{
    notice_keep_stderr(STDERR_KEPT_TO_THE_END);
}

/* Handlers run last to first, and libc registers the one that runs the destructors after the
 * constructors of libraries. */
void conclusion_start(void (*last_checks)(void))
{
    pending_checks = last_checks;
    first_pid = SYS(getpid);
    on_exit(finish_exit, NULL);
    at_quick_exit(finish_quick_exit);
}
