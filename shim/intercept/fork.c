#include "intercept/fork.h"

#include "api/api.h"
#include "base/compat.h"
#include "base/fork_steps.h"
#include "base/meta.h"
#include "base/sys.h"
#include "heap/heap.h"
#include "intercept/client.h"
#include "intercept/export.h"
#include "intercept/fork_instant.h"
#include "intercept/signals/actions.h"
#include "quirks/stream_list.h"
#include "stack/depot.h"
#include "stack/site.h"

#include <errno.h>
#include <sched.h>
#include <stdarg.h>
#include <unistd.h>

#define SIDE_STACK_SIZE (256 * KIB)

// NOLINTBEGIN(bugprone-reserved-identifier): glibc's names
int __register_atfork(any_function *prepare, any_function *parent, any_function *child, void *dso);

DECLARE_GLIBC(__register_atfork);
DECLARE_GLIBC(_Fork);
// NOLINTEND(bugprone-reserved-identifier)
DECLARE_GLIBC(clone);
DECLARE_GLIBC(fork);

/* The steps of a fork, which is also the order of our locks: code that holds one may take only
 * those below it. */
static const struct fork_step steps[] = {
    {&stream_list_fork, FORK_BY_LIBC},
    {&zones_fork, FORK_BY_LIBC},
    {&handles_fork, FORK_BY_LIBC},
    {&mempools_fork, FORK_BY_LIBC},
    {&pools_fork, FORK_BY_LIBC},
    {&heap_windows_fork, FORK_DIRECT},
    {&report_fork, FORK_DIRECT},
    {&actions_fork, FORK_DIRECT},
    {&scratch_fork, FORK_DIRECT},
    {&heap_stores_fork, FORK_DIRECT},
    {&hold_child_fork, FORK_DIRECT},
    {&heap_views_fork, FORK_IN_HEAP}, /* signals are blocked from here on */
    {&sites_fork, FORK_DIRECT},
    {&depot_fork, FORK_DIRECT},
    {&threads_fork, FORK_DIRECT},
    {&meta_fork, FORK_DIRECT},
    {&stop_others_fork, FORK_IN_HEAP}, /* which by now hold none of our locks */
    {&heap_snapshot_fork, FORK_IN_HEAP},
    {&watch_locks_fork, FORK_IN_HEAP},
};

void fork_start(void)
{
    fork_install(steps, COUNT_OF(steps));
}

/* Ours go first, so that the program's handlers run outside them and may use the heap. */
// NOLINTNEXTLINE(bugprone-reserved-identifier): glibc's name
EXPORT int __register_atfork(any_function *prepare, any_function *parent, any_function *child,
                             void *dso)
{
    heap_start_thread();
    fork_start();
    return GLIBC(__register_atfork)(prepare, parent, child, dso);
}

void fork_before_clone(unsigned long flags)
{
    heap_start_thread();
    fork_start();
    heap_share_descriptors((flags & CLONE_FILES) != 0);
    fork_is_direct = true;
    fork_prepare(heap_is_interrupted() ? FORK_IN_HEAP : FORK_DIRECT);
}

void fork_after_clone(bool in_child)
{
    int saved_errno = errno;
    fork_resume(in_child);
    fork_is_direct = false;
    heap_share_descriptors(false);
    errno = saved_errno;
}

struct forking {
    pid_t (*call)(void);
    pid_t result;
};

static void run_fork(void *argument)
{
    struct forking *forking = argument;
    pid_t (*call)(void) = forking->call;
    forking->result = call();
}

/* A coroutine's stack may be a block in a view, which the child does not have at first. */
static pid_t fork_off_the_heap(pid_t (*call)(void))
{
    struct forking forking = {call, -1};
    if (!heap_is_shared_at((uintptr_t)&forking))
        return call();
    char *stack = memory_map(SIDE_STACK_SIZE);
    if (!stack) {
        errno = ENOMEM;
        return -1;
    }
    cpu_call_on_stack(run_fork, &forking, stack + SIDE_STACK_SIZE);
    memory_unmap((uintptr_t)stack, SIDE_STACK_SIZE);
    return forking.result;
}

/* For glibc before 2.34. */
static pid_t fork_by_system_call(void)
{
    long child = SYS_AS_PROGRAM(clone, SIGCHLD);
    if (child < 0)
        errno = (int)-child;
    return child < 0 ? -1 : (pid_t)child;
}

static pid_t fork_without_handlers(void)
{
    fork_before_clone(0);
    pid_t child = GLIBC(_Fork) ? GLIBC(_Fork)() : fork_by_system_call();
    fork_after_clone(child == 0);
    return child;
}

// NOLINTNEXTLINE(bugprone-reserved-identifier): POSIX's name
EXPORT pid_t _Fork(void)
{
    return fork_off_the_heap(fork_without_handlers);
}

EXPORT pid_t fork(void)
{
    /* glibc lets a single-threaded program fork from a signal handler, even inside malloc. */
    return fork_off_the_heap(heap_is_interrupted() ? fork_without_handlers : GLIBC(fork));
}

struct cloning {
    int (*routine)(void *);
    void *argument;
    char *stack_top;
    int status;
};

static void run_routine(void *argument)
{
    struct cloning *cloning = argument;
    cloning->status = cloning->routine(cloning->argument);
}

static int run_child(void *argument)
{
    struct cloning *cloning = argument;
    fork_after_clone(true);
    cpu_call_on_stack(run_routine, cloning, cloning->stack_top);
    return cloning->status;
}

EXPORT int clone(int (*routine)(void *), void *stack_top, int flags, void *argument, ...)
{
    va_list more;
    va_start(more, argument);
    pid_t *parent_tid = va_arg(more, pid_t *);
    void *tls = va_arg(more, void *);
    pid_t *child_tid = va_arg(more, pid_t *);
    va_end(more);
    /* With other TLS our code cannot run in the child, which then gets its heap by faulting. */
    if ((flags & (CLONE_VM | CLONE_SETTLS)) || !routine || !stack_top)
        return GLIBC(clone)(routine, stack_top, flags, argument, parent_tid, tls, child_tid);

    /* The child starts on a stack of ours, because the given one may be in a view. */
    char *stack = memory_map(SIDE_STACK_SIZE);
    if (!stack) {
        errno = ENOMEM;
        return -1;
    }
    struct cloning *cloning = (struct cloning *)(stack + SIDE_STACK_SIZE) - 1;
    *cloning = (struct cloning){routine, argument, stack_top, 0};
    fork_before_clone((unsigned)flags);
    int child = GLIBC(clone)(run_child, cloning, flags, cloning, parent_tid, tls, child_tid);
    fork_after_clone(false);
    memory_unmap((uintptr_t)stack, SIDE_STACK_SIZE);
    return child;
}
