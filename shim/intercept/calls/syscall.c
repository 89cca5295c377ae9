/* Programs call syscall() for what their libc once lacked, so it gets the same care. */
#include "heap/heap.h"
#include "intercept/calls/descriptors.h"
#include "intercept/calls/exec.h"
#include "intercept/calls/kernel.h"
#include "intercept/calls/seccomp.h"
#include "intercept/export.h"
#include "intercept/fork.h"
#include "intercept/signals/waits.h"
#include "stop/interruption.h"

#include <errno.h>
#include <linux/sched.h>
#include <stdarg.h>
#include <sys/stat.h>

DECLARE_GLIBC(syscall);

static long with_errno(long result)
{
    if (result < 0)
        errno = (int)-result;
    return result < 0 ? -1 : result;
}

/* Whether the call makes a process with its own memory that returns here as fork would. */
static bool forks(long number, const uword *arguments, unsigned long *flags)
{
#ifdef SYS_fork
    if (number == SYS_fork)
        return true;
#endif
    unsigned long stack = 0;
    if (number == SYS_clone) {
        *flags = arguments[0];
        stack = arguments[1];
    } else if (number == SYS_clone3 && arguments[1] >= CLONE_ARGS_SIZE_VER0 &&
               buffer_can_read(&(struct checked_call){.has_reported = true}, arguments[0],
                               CLONE_ARGS_SIZE_VER0, ACCESS_READ)) {
        const struct clone_args *request = (const struct clone_args *)arguments[0];
        *flags = request->flags;
        stack = request->stack;
    } else {
        return false;
    }
    return !(*flags & (CLONE_VM | CLONE_SETTLS)) && stack == 0;
}

static bool duplicates(long number)
{
#ifdef SYS_dup2
    if (number == SYS_dup2)
        return true;
#endif
    return number == SYS_dup3;
}

static long make_call(long number, const uword *a)
{
    long result = 0;
    if (number == SYS_exit_group)
        _exit((int)a[0]);
    if (masks_system_call(number, (const long *)a, &result))
        return with_errno(result);
    if (number == SYS_close_range)
        return with_errno(descriptors_close_range((unsigned)a[0], (unsigned)a[1], (int)a[2]));
    if (number == SYS_close && !descriptors_may_close((int)a[0]))
        return with_errno(-EBADF);
    if (duplicates(number))
        descriptors_vacate((int)a[1], (int)a[0]);

    unsigned long flags = 0;
    bool is_fork = forks(number, a, &flags);
    if (is_fork)
        fork_before_clone(flags);
    const struct sandbox *entered = seccomp_before(number, a);
    result = GLIBC(syscall)(number, a[0], a[1], a[2], a[3], a[4], a[5]);
    seccomp_after(entered, number, a, result);
    if (is_fork)
        fork_after_clone(result == 0);
    if (duplicates(number))
        descriptors_replaced((int)result);
    if (number == SYS_close)
        descriptors_replaced((int)a[0]);
    return result;
}

/* Unwinders ask the kernel whether an address can be read, and use syscall() to get past checkers
 * like us. They write one byte to a pipe, or make a change of mask that is sure to be refused. */
static bool is_probe(long number, const uword *arguments)
{
    if (number == SYS_rt_sigprocmask)
        return (unsigned)arguments[0] > SIG_SETMASK;
    struct stat status = {0};
    return number == SYS_write && arguments[2] == 1 && heap_room(arguments[1]) == 0 &&
           SYS(fstat, (int)arguments[0], &status) == 0 && S_ISFIFO(status.st_mode);
}

EXPORT long syscall(long number, ...)
{
    uword arguments[SYSTEM_CALL_ARGUMENTS];
    va_list more;
    va_start(more, number);
    for (size_t i = 0; i < SYSTEM_CALL_ARGUMENTS; i++)
        arguments[i] = va_arg(more, uword);
    va_end(more);

    struct checked_call call = {.has_reported = is_probe(number, arguments)};
    kernel_check(&call, number, arguments);
    exec_prepare(&call);
    long result = UNINTERRUPTED(__func__, number, make_call(number, arguments));
    exec_returned(&call);
    if (kernel_note_result(&call, (uword)result))
        kernel_check(&call, number, arguments);
    return result;
}
