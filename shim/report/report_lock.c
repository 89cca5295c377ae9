#include "report/report_lock.h"

/* Static, so that a report comes out when no memory can be had. Untouched until then. */
#define STACK_SIZE (64 * KIB)
#define WAIT_FOR_DEATH_US 10000000
#define NAP_MS 100

struct lock report_lock;
static char stack[STACK_SIZE];
static atomic_bool ever_taken;

/* A vfork child shares these, hence the process ids. */
static long own_pid, fatal_pid, fatal_tid;

static void run_and_release(task_function *task, void *argument)
{
    if (task)
        cpu_call_on_stack(task, argument, stack + sizeof stack);
    lock_release(&report_lock);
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
    lock_acquire(&report_lock);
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
    bool acquired = lock_acquire_or_give_up(&report_lock);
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

void report_lock_adopt(void)
{
    own_pid = SYS(getpid);
}
