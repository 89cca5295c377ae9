#include "preload/signals/masks.h"

#include "preload/next_symbol.h"
#include "trace/unwinder.h"

#include <errno.h>
#include <poll.h>
#include <setjmp.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/signalfd.h>

// NOLINTNEXTLINE(bugprone-reserved-identifier): glibc's name
_Noreturn void __longjmp_chk(sigjmp_buf place, int value);

/* The mask can also change behind our back, as when a handler returns. The pretence holds only
 * while the signals that were blocked along with it still are. */
static __thread struct {
    signal_mask pretended, alongside;
} mask;

signal_mask masks_pretended(signal_mask real)
{
    return (real & mask.alongside) == mask.alongside ? mask.pretended : 0;
}

static signal_mask real_mask(void)
{
    signal_mask real = 0;
    SYS(rt_sigprocmask, SIG_BLOCK, NULL, &real, sizeof real);
    return real;
}

void masks_adopt(signal_mask inherited)
{
    signal_mask faults = FAULT_SIGNALS;
    signal_mask real = 0;
    SYS(rt_sigprocmask, SIG_UNBLOCK, &faults, &real, sizeof real);
    mask.pretended = (real | inherited) & faults;
    mask.alongside = real & ~faults;
}

DECLARE_NEXT(pthread_sigmask);

static int change_mask(int how, const sigset_t *set, sigset_t *previous)
{
    /* All is blocked already, and libunwind must not disturb the pretence. */
    if (unwinder_is_running)
        return 0;
    signal_mask asked = set ? mask_of(set) : 0;
    signal_mask hidden = how == SIG_UNBLOCK ? 0 : asked & FAULT_SIGNALS;
    /* Inside the program's fault handler they really are blocked, and stay so. */
    if (hidden)
        hidden &= ~real_mask();
    sigset_t filtered = {0};
    sigset_t before = {0};
    set_mask(&filtered, asked & ~hidden);
    int error = NEXT(pthread_sigmask)(how, set ? &filtered : NULL, &before);
    if (error)
        return error;

    signal_mask pretended = masks_pretended(mask_of(&before));
    if (previous)
        set_mask(previous, mask_of(&before) | pretended);
    if (set) {
        mask.pretended = how == SIG_SETMASK ? hidden
                         : how == SIG_BLOCK ? pretended | hidden
                                            : pretended & ~asked;
        mask.alongside = mask.pretended ? real_mask() & ~FAULT_SIGNALS : 0;
    }
    return 0;
}

EXPORT int pthread_sigmask(int how, const sigset_t *set, sigset_t *previous)
{
    return change_mask(how, set, previous);
}

EXPORT int sigprocmask(int how, const sigset_t *set, sigset_t *previous)
{
    int error = change_mask(how, set, previous);
    if (error)
        errno = error;
    return error ? -1 : 0;
}

/* The saved mask does not say what was pretended then. Forgetting errs on the safe side. */
#define JUMP(name)                                                                                 \
    DECLARE_NEXT(name);                                                                            \
    EXPORT void name(sigjmp_buf place, int value)                                                  \
    {                                                                                              \
        if (place->__mask_was_saved)                                                               \
            mask.pretended = 0;                                                                    \
        NEXT(name)(place, value);                                                                  \
        __builtin_unreachable();                                                                   \
    }

JUMP(siglongjmp)
JUMP(longjmp)
JUMP(__longjmp_chk) // NOLINT(bugprone-reserved-identifier): glibc's name

static const sigset_t *without_faults(const sigset_t *set, sigset_t *copy)
{
    if (!set)
        return NULL;
    set_mask(copy, mask_of(set) & ~FAULT_SIGNALS);
    return copy;
}

/* A thread that waits for every signal would take the one that stops it for the leak check. */
static const sigset_t *unless_only_faults(const sigset_t *set, sigset_t *copy)
{
    return set && (mask_of(set) & signal_bit(SIGILL)) ? without_faults(set, copy) : set;
}

#define FILTERED(name, filter, parameters, ...)                                                    \
    DECLARE_NEXT(name);                                                                            \
    EXPORT int name parameters                                                                     \
    {                                                                                              \
        sigset_t copy = {0};                                                                       \
        set = filter(set, &copy);                                                                  \
        return NEXT(name)(__VA_ARGS__);                                                            \
    }

/* Handlers run under these masks. */
FILTERED(sigsuspend, without_faults, (const sigset_t *set), set)
FILTERED(ppoll, without_faults,
         (struct pollfd * fds, nfds_t count, const struct timespec *timeout, const sigset_t *set),
         fds, count, timeout, set)
FILTERED(pselect, without_faults,
         (int count, fd_set *in, fd_set *out, fd_set *odd, const struct timespec *timeout,
          const sigset_t *set),
         count, in, out, odd, timeout, set)
FILTERED(epoll_pwait, without_faults,
         (int fd, struct epoll_event *events, int count, int timeout, const sigset_t *set), fd,
         events, count, timeout, set)

FILTERED(sigwait, unless_only_faults, (const sigset_t *set, int *number), set, number)
FILTERED(sigwaitinfo, unless_only_faults, (const sigset_t *set, siginfo_t *info), set, info)
FILTERED(sigtimedwait, unless_only_faults,
         (const sigset_t *set, siginfo_t *info, const struct timespec *timeout), set, info, timeout)
FILTERED(signalfd, unless_only_faults, (int fd, const sigset_t *set, int flags), fd, set, flags)
