/* Programs call syscall() for what their libc once lacked, so it gets the same care. */
#include "preload/calls/descriptors.h"
#include "preload/next_symbol.h"
#include "preload/process/processes.h"

#include <errno.h>
#include <linux/sched.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

#define MOST_ARGUMENTS 6

DECLARE_NEXT(syscall);

static long fail_with(long negative_errno)
{
    errno = (int)-negative_errno;
    return -1;
}

/* Whether the call makes a process with its own memory that returns here as fork would. */
static bool forks(long number, const long *arguments, unsigned long *flags)
{
    unsigned long stack = 0;
    if (number == SYS_clone) {
        *flags = (unsigned long)arguments[0];
        stack = (unsigned long)arguments[1];
    } else if (number == SYS_clone3 && arguments[0] && arguments[1] >= CLONE_ARGS_SIZE_VER0) {
        const struct clone_args *request = (const struct clone_args *)arguments[0];
        *flags = request->flags;
        stack = request->stack;
    } else if (number != SYS_fork) {
        return false;
    }
    return !(*flags & (CLONE_VM | CLONE_SETTLS)) && stack == 0;
}

EXPORT long syscall(long number, ...)
{
    long a[MOST_ARGUMENTS];
    va_list more;
    va_start(more, number);
    for (size_t i = 0; i < MOST_ARGUMENTS; i++)
        a[i] = va_arg(more, long);
    va_end(more);

    if (number == SYS_close_range) {
        long result = descriptors_close_range((unsigned)a[0], (unsigned)a[1], (int)a[2]);
        return result < 0 ? fail_with(result) : result;
    }
    if (number == SYS_close && !descriptors_may_close((int)a[0]))
        return fail_with(-EBADF);
    if (number == SYS_dup2 || number == SYS_dup3)
        descriptors_vacate((int)a[1]);

    unsigned long flags = 0;
    bool is_fork = forks(number, a, &flags);
    if (is_fork)
        processes_before_clone(flags);
    long result = NEXT(syscall)(number, a[0], a[1], a[2], a[3], a[4], a[5]);
    if (is_fork)
        processes_after_clone(result == 0);
    return result;
}
