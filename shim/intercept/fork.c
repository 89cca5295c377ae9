/* Every way to make a process with memory of its own must give it a heap of its own. */
#include "intercept/fork.h"

#include "base/compat.h"
#include "base/fork_steps.h"
#include "base/sys.h"
#include "heap/aliased/snapshot.h"
#include "heap/heap.h"
#include "intercept/fork_instant.h"
#include "intercept/next_symbol.h"

#include <errno.h>
#include <sched.h>
#include <stdarg.h>
#include <unistd.h>

#define SIDE_STACK_SIZE (256 * KIB)

// NOLINTBEGIN(bugprone-reserved-identifier): glibc's names
void _IO_list_lock(void);
void _IO_list_unlock(void);
void _IO_list_resetlock(void);
int __register_atfork(any_function *prepare, any_function *parent, any_function *child, void *dso);

DECLARE_NEXT(__register_atfork);
DECLARE_NEXT(_Fork);
// NOLINTEND(bugprone-reserved-identifier)
DECLARE_NEXT(clone);
DECLARE_NEXT(fork);

/* glibc's fork takes this lock after our handlers have run, when its holder may be waiting for
 * malloc. That is so common that it is cheaper to take it first than to give way. */
static void unlock_streams(bool in_child)
{
    if (in_child)
        _IO_list_resetlock();
    else
        _IO_list_unlock();
}

__attribute__((constructor)) static void register_for_fork(void)
{
    static const struct fork_hooks hooks = {.prepare = _IO_list_lock, .resume = unlock_streams};
    fork_register(FORK_STDIO, &hooks);
}

/* Ours go first, so that the program's handlers run outside them and may use the heap. */
// NOLINTNEXTLINE(bugprone-reserved-identifier): glibc's name
EXPORT int __register_atfork(any_function *prepare, any_function *parent, any_function *child,
                             void *dso)
{
    fork_install();
    return NEXT(__register_atfork)(prepare, parent, child, dso);
}

void processes_before_clone(unsigned long flags)
{
    heap_start_thread();
    snapshot_share_descriptors((flags & CLONE_FILES) != 0);
    fork_is_direct = true;
    /* In a signal handler, this thread may hold any lock but the last that we need. */
    if (thread_is_in_heap()) {
        fork_prepare(FORK_SLABS, FORK_SLABS);
        fork_prepare(FORK_STOP, FORK_RANK_COUNT - 1);
    } else {
        fork_prepare(FORK_WINDOW, FORK_RANK_COUNT - 1);
    }
}

void processes_after_clone(bool in_child)
{
    int saved_errno = errno;
    fork_resume(in_child);
    fork_is_direct = false;
    snapshot_share_descriptors(false);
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
    if (!region_has(REGION_ALIASED, (uintptr_t)&forking))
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
    processes_before_clone(0);
    pid_t child = NEXT(_Fork) ? NEXT(_Fork)() : fork_by_system_call();
    processes_after_clone(child == 0);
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
    return fork_off_the_heap(thread_is_in_heap() ? fork_without_handlers : NEXT(fork));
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
    processes_after_clone(true);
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
        return NEXT(clone)(routine, stack_top, flags, argument, parent_tid, tls, child_tid);

    /* The child starts on a stack of ours, because the given one may be in a view. */
    char *stack = memory_map(SIDE_STACK_SIZE);
    if (!stack) {
        errno = ENOMEM;
        return -1;
    }
    struct cloning *cloning = (struct cloning *)(stack + SIDE_STACK_SIZE) - 1;
    *cloning = (struct cloning){routine, argument, stack_top, 0};
    processes_before_clone((unsigned)flags);
    int child = NEXT(clone)(run_child, cloning, flags, cloning, parent_tid, tls, child_tid);
    processes_after_clone(false);
    memory_unmap((uintptr_t)stack, SIDE_STACK_SIZE);
    return child;
}
