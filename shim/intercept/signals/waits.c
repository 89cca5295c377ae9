#include "intercept/signals/waits.h"

#include "base/compat.h"
#include "intercept/calls/kernel.h"
#include "intercept/export.h"
#include "intercept/signals/dispositions.h"
#include "intercept/signals/masks.h"
#include "stop/interruption.h"

#include <errno.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/signalfd.h>
#include <unistd.h>

// NOLINTBEGIN(bugprone-reserved-identifier): glibc's names
int __ppoll_chk(struct pollfd *fds, nfds_t count, const struct timespec *timeout,
                const sigset_t *set, size_t room);
int __sigpause(int number_or_bits, int is_number);
int __xpg_sigpause(int number);
// NOLINTEND(bugprone-reserved-identifier)
int bsd_sigpause(int bits) __asm__("sigpause");
#if !__GLIBC_PREREQ(2, 35)
int epoll_pwait2(int fd, struct epoll_event *events, int count, const struct timespec *timeout,
                 const sigset_t *set);
#endif

/* A handler that ends the wait runs under its mask, but is shown the one from before. So nothing
 * is noted as blocked alongside. The caller puts the shown mask back. */
static const sigset_t *begin_wait(const sigset_t *set, sigset_t *copy)
{
    if (!set)
        return NULL;
    shown_mask = (struct shown_mask){.faults = mask_of(set) & FAULT_SIGNALS};
    set_mask(copy, (mask_of(set) & ~(FAULT_SIGNALS | STOP_SIGNAL)) | masks_leak_signal());
    return copy;
}

/* A thread that waits for every signal would take those that start and serve a leak check. */
static const sigset_t *unless_only_faults(const sigset_t *set, sigset_t *copy)
{
    if (!set)
        return NULL;
    signal_mask ours = mask_of(set) & signal_bit(SIGILL) ? FAULT_SIGNALS | STOP_SIGNAL : 0;
    set_mask(copy, mask_of(set) & ~(ours | masks_leak_signal()));
    return copy;
}

#define FILTERED(function, call, filter, parameters, ...)                                          \
    DECLARE_GLIBC(function);                                                                       \
    EXPORT int function parameters                                                                 \
    {                                                                                              \
        struct checked_call checked = {.name = __func__};                                          \
        uword *words = SIX_WORDS(__VA_ARGS__, 0, 0, 0, 0, 0, 0);                                   \
        kernel_check(&checked, SYS_##call, words);                                                 \
        struct shown_mask before = shown_mask;                                                     \
        sigset_t copy = {0};                                                                       \
        set = filter(set, &copy);                                                                  \
        int result = UNINTERRUPTED_CALL(GLIBC(function)(__VA_ARGS__));                             \
        shown_mask = before;                                                                       \
        if (kernel_note_result(&checked, (uword)result))                                           \
            kernel_check(&checked, SYS_##call, words);                                             \
        return result;                                                                             \
    }

FILTERED(sigsuspend, rt_sigsuspend, begin_wait, (const sigset_t *set), set)
FILTERED(ppoll, ppoll, begin_wait,
         (struct pollfd * fds, nfds_t count, const struct timespec *timeout, const sigset_t *set),
         fds, count, timeout, set)
FILTERED(__ppoll_chk, ppoll, begin_wait, // NOLINT(bugprone-reserved-identifier): glibc's name
         (struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *set,
          size_t room),
         fds, count, timeout, set, room)
FILTERED(pselect, pselect6, begin_wait,
         (int count, fd_set *in, fd_set *out, fd_set *odd, const struct timespec *timeout,
          const sigset_t *set),
         count, in, out, odd, timeout, set)
FILTERED(epoll_pwait, epoll_pwait, begin_wait,
         (int fd, struct epoll_event *events, int count, int timeout, const sigset_t *set), fd,
         events, count, timeout, set)
FILTERED(epoll_pwait2, epoll_pwait2, begin_wait,
         (int fd, struct epoll_event *events, int count, const struct timespec *timeout,
          const sigset_t *set),
         fd, events, count, timeout, set)
SINCE_GLIBC(35, epoll_pwait2);

/* The kernel sees only its set, as in that other call. */
FILTERED(sigwait, rt_sigsuspend, unless_only_faults, (const sigset_t *set, int *number), set,
         number)
FILTERED(sigwaitinfo, rt_sigtimedwait, unless_only_faults, (const sigset_t *set, siginfo_t *info),
         set, info)
FILTERED(sigtimedwait, rt_sigtimedwait, unless_only_faults,
         (const sigset_t *set, siginfo_t *info, const struct timespec *timeout), set, info, timeout)
FILTERED(signalfd, signalfd4, unless_only_faults, (int fd, const sigset_t *set, int flags), fd, set,
         flags)

// NOLINTBEGIN(bugprone-reserved-identifier): glibc's names
EXPORT int __sigpause(int number_or_bits, int is_number)
{
    if (is_number && !is_public_signal(number_or_bits)) {
        errno = EINVAL;
        return -1;
    }
    sigset_t set = {0};
    set_mask(&set,
             is_number ? masks_shown() & ~signal_bit(number_or_bits) : (unsigned)number_or_bits);
    return sigsuspend(&set);
}

EXPORT int __xpg_sigpause(int number)
{
    return __sigpause(number, true);
}
// NOLINTEND(bugprone-reserved-identifier)

EXPORT int bsd_sigpause(int bits)
{
    return __sigpause(bits, false);
}

DECLARE_GLIBC(pause);
DECLARE_GLIBC(sleep);
DECLARE_GLIBC(usleep);

EXPORT int pause(void)
{
    return UNINTERRUPTED_CALL(GLIBC(pause)());
}

EXPORT int usleep(useconds_t microseconds)
{
    return UNINTERRUPTED_CALL(GLIBC(usleep)(microseconds));
}

/* Its result does not show a failure: less than a second left counts as none. */
EXPORT unsigned sleep(unsigned seconds)
{
    unsigned left = 0;
    UNINTERRUPTED_CALL((left = GLIBC(sleep)(seconds), -1));
    return left;
}

/* Where a system call has the address of its mask, which is followed by the size. pselect6 has the
 * two in a structure, which is copied to pair. */
static long *mask_argument(long number, long *arguments, long *pair)
{
    switch (number) {
    case SYS_rt_sigsuspend:
        return &arguments[0];
    case SYS_ppoll:
        return &arguments[3];
    case SYS_epoll_pwait2:
    case SYS_epoll_pwait:
        return &arguments[4];
    case SYS_pselect6:
        if (!arguments[5] || !sys_readable((uintptr_t)arguments[5]))
            return NULL;
        memcpy(pair, (const long *)arguments[5], 2 * sizeof *pair);
        arguments[5] = (long)pair;
        return pair;
    default:
        return NULL;
    }
}

/* Programs pass bad pointers to these calls on purpose, to learn what can be read. */
static bool are_sound(const long *arguments)
{
    return (int)arguments[3] == sizeof(signal_mask) &&
           (!arguments[1] || sys_readable((uintptr_t)arguments[1])) &&
           (!arguments[2] || sys_readable((uintptr_t)arguments[2]));
}

bool masks_system_call(long number, const long *arguments, long *result)
{
    if (number == SYS_rt_sigaction && is_public_signal((int)arguments[0]) && are_sound(arguments)) {
        *result = dispositions_change_directly((int)arguments[0],
                                               (const struct kernel_action *)arguments[1],
                                               (struct kernel_action *)arguments[2]);
        return true;
    }
    if (number == SYS_rt_sigprocmask && (unsigned)arguments[0] <= SIG_SETMASK &&
        are_sound(arguments)) {
        *result = -masks_change_directly((int)arguments[0], (const sigset_t *)arguments[1],
                                         (sigset_t *)arguments[2]);
        return true;
    }
    long a[] = {arguments[0], arguments[1], arguments[2], arguments[3], arguments[4], arguments[5]};
    long pair[2];
    long *set = mask_argument(number, a, pair);
    if (!set || !*set || !sys_readable((uintptr_t)*set))
        return false;
    struct shown_mask before = shown_mask;
    sigset_t copy;
    *set = (long)begin_wait((const sigset_t *)*set, &copy);
    *result = cpu_syscall(number, a[0], a[1], a[2], a[3], a[4], a[5]);
    shown_mask = before;
    return true;
}
