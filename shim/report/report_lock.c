#include "report/report_lock.h"

#include "base/fork_steps.h"
#include "base/notice.h"
#include "report/memcheck/memcheck.h"
#include "report/tally.h"

/* Static, so that a report comes out when no memory can be had. Untouched until then. */
#define STACK_SIZE (64 * KIB)
#define WAIT_FOR_DEATH_US 10000000
#define NAP_MS 100

static struct lock lock;
static char stack[STACK_SIZE];
static atomic_bool ever_taken;

/* A vfork child shares these, hence the process ids. */
static long own_pid, fatal_pid, fatal_tid;

static void run_and_release(task_function *task, void *argument)
{
    if (task)
        cpu_call_on_stack(task, argument, stack + sizeof stack);
    lock_release(&lock);
}

static NOINLINE void wait_for_death(void)
{
    for (uint64_t start = sys_microseconds(); sys_microseconds() - start < WAIT_FOR_DEATH_US;)
        nap(NAP_MS);
}

bool report_lock_run(task_function *task, void *argument)
{
    signal_mask mask = sys_block_signals();
    ever_taken = true;
    lock_acquire(&lock);
    bool dying = fatal_pid && fatal_pid == SYS(getpid);
    run_and_release(dying ? NULL : task, argument);
    if (dying && fatal_tid != SYS(gettid))
        wait_for_death();
    sys_restore_signals(mask);
    return !dying;
}

bool report_lock_try(task_function *task, void *argument)
{
    signal_mask mask = sys_block_signals();
    bool acquired = lock_acquire_or_give_up(&lock);
    if (acquired)
        run_and_release(task, argument);
    sys_restore_signals(mask);
    return acquired;
}

bool report_lock_ever_taken(void)
{
    return ever_taken && (!own_pid || own_pid == SYS(getpid));
}

void report_lock_mark_fatal(void)
{
    fatal_pid = SYS(getpid);
    fatal_tid = SYS(gettid);
}

static void resume_after_fork(bool in_child)
{
    if (!in_child)
        return;
    own_pid = SYS(getpid);
    notice_keep_stderr(STDERR_NOT_KEPT);
    if (memcheck_is_on())
        memcheck_forked();
    else if (atomic_exchange(&ever_taken, false))
        tally_reset();
}

__attribute__((constructor)) static void register_for_fork(void)
{
    static const struct fork_hooks hooks = {.lock = &lock, .resume = resume_after_fork};
    own_pid = SYS(getpid);
    fork_register(FORK_REPORT, &hooks);
}
