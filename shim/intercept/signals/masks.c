#include "intercept/signals/masks.h"

#include "base/settings.h"
#include "heap/heap.h"
#include "intercept/calls/kernel.h"
#include "intercept/export.h"

#include <errno.h>

/* As sigprocmask, but returns an errno value. */
typedef int mask_changer(int how, const sigset_t *set, sigset_t *previous);

__thread struct shown_mask shown_mask;

signal_mask masks_leak_signal(void)
{
    const signal_mask unfit = FAULT_SIGNALS | signal_bit(SIGKILL) | signal_bit(SIGSTOP) |
                              signal_bit(SIGILL) | signal_bit(SIGFPE) | signal_bit(SIGTRAP) |
                              signal_bit(SIGABRT) | signal_bit(SIGSYS);
    int number = settings()->leak_signal;
    return number && is_public_signal(number) ? signal_bit(number) & ~unfit : 0;
}

static struct shown_mask shown_mask_of(signal_mask mask)
{
    /* The kernel and glibc quietly leave some of the others unblocked. */
    signal_mask reliable =
        (signal_bit(SIGSYS) - 1) & ~(FAULT_SIGNALS | signal_bit(SIGKILL) | signal_bit(SIGSTOP));
    return (struct shown_mask){mask & FAULT_SIGNALS, mask & FAULT_SIGNALS ? mask & reliable : 0};
}

static signal_mask still_shown(struct shown_mask old, signal_mask real)
{
    return (real & old.alongside) == old.alongside ? old.faults : 0;
}

signal_mask masks_shown_faults(signal_mask real)
{
    return still_shown(shown_mask, real);
}

signal_mask masks_show(signal_mask wanted)
{
    shown_mask = shown_mask_of(wanted);
    return (wanted & ~(FAULT_SIGNALS | STOP_SIGNAL)) | masks_leak_signal();
}

signal_mask masks_shown(void)
{
    signal_mask real = 0;
    SYS(rt_sigprocmask, SIG_BLOCK, NULL, &real, sizeof real);
    return real | masks_shown_faults(real);
}

void masks_adopt(signal_mask inherited)
{
    signal_mask shown = masks_shown();
    signal_mask faults = shown & FAULT_SIGNALS;
    masks_show(shown | (inherited & FAULT_SIGNALS));
    if (faults)
        SYS(rt_sigprocmask, SIG_UNBLOCK, &faults, NULL, sizeof faults);
    signal_mask reserved = masks_leak_signal();
    if (reserved & ~shown)
        SYS(rt_sigprocmask, SIG_BLOCK, &reserved, NULL, sizeof reserved);
}

void masks_make_real(void)
{
    /* A vfork child has set its own mask for real, and the shown mask is its parent's. */
    signal_mask faults = shown_mask.faults ? masks_shown() & FAULT_SIGNALS : 0;
    if (faults && !heap_is_borrowed())
        SYS(rt_sigprocmask, SIG_BLOCK, &faults, NULL, sizeof faults);
}

/* Not inline, because a handler that switches contexts may return in another thread. */
static NOINLINE void leave_handler(ucontext_t *context, signal_mask real, struct shown_mask before)
{
    signal_mask wanted = mask_of(&context->uc_sigmask);
    if (wanted == (real | still_shown(before, real)))
        shown_mask = before;
    else
        real = masks_show(wanted);
    set_mask(&context->uc_sigmask, real);
}

void masks_run_handler(signal_handler *handler, signal_mask blocked, int number, siginfo_t *info,
                       ucontext_t *context)
{
    struct shown_mask before = shown_mask;
    signal_mask real = mask_of(&context->uc_sigmask);
    signal_mask faults = still_shown(before, real);
    set_mask(&context->uc_sigmask, real | faults);
    masks_show(blocked | (faults ? faults | before.alongside : 0));
    handler(number, info, context);
    leave_handler(context, real, before);
}

static signal_mask changed(signal_mask mask, int how, signal_mask asked)
{
    return how == SIG_BLOCK ? mask | asked : how == SIG_UNBLOCK ? mask & ~asked : asked;
}

static int change_mask(mask_changer *change, int how, const sigset_t *set, sigset_t *previous)
{
    how = set ? how : SIG_BLOCK;
    signal_mask asked = set ? mask_of(set) : 0;
    asked = how == SIG_UNBLOCK ? asked & ~masks_leak_signal() : asked | masks_leak_signal();
    struct shown_mask old = shown_mask;
    signal_mask faults = changed(old.faults, how, asked) & FAULT_SIGNALS;
    /* A vfork child has its own mask, but its parent's variables. */
    bool is_borrowed = set && (faults || old.faults) && heap_is_borrowed();

    /* Signals that were pending arrive before the call returns. */
    if (set && !is_borrowed)
        shown_mask = (struct shown_mask){.faults = faults};
    sigset_t filtered;
    sigset_t before;
    set_mask(&filtered,
             how == SIG_UNBLOCK || is_borrowed ? asked : asked & ~(FAULT_SIGNALS | STOP_SIGNAL));
    set_mask(&before, 0);
    int error = change(how, set ? &filtered : NULL, &before);
    if (error) {
        shown_mask = old;
        return error;
    }
    signal_mask shown = mask_of(&before) | still_shown(old, mask_of(&before));
    if (set && !is_borrowed)
        masks_show(changed(shown, how, asked));
    if (previous)
        set_mask(previous, shown);
    return 0;
}

static int ask_kernel(int how, const sigset_t *set, sigset_t *previous)
{
    return (int)-SYS_AS_PROGRAM(rt_sigprocmask, how, set, previous, sizeof(signal_mask));
}

int masks_change_directly(int how, const sigset_t *set, sigset_t *previous)
{
    return change_mask(ask_kernel, how, set, previous);
}

DECLARE_GLIBC(pthread_sigmask);

EXPORT int pthread_sigmask(int how, const sigset_t *set, sigset_t *previous)
{
    CHECK_SYSTEM_CALL(rt_sigprocmask, how, set, previous);
    return change_mask(GLIBC(pthread_sigmask), how, set, previous);
}

static int change_or_set_errno(int how, const sigset_t *set, sigset_t *previous)
{
    int error = change_mask(GLIBC(pthread_sigmask), how, set, previous);
    if (error)
        errno = error;
    return error ? -1 : 0;
}

EXPORT int sigprocmask(int how, const sigset_t *set, sigset_t *previous)
{
    CHECK_SYSTEM_CALL(rt_sigprocmask, how, set, previous);
    return change_or_set_errno(how, set, previous);
}

/* BSD's calls, which know the first 32 signals. */
static int change_by_bits(int how, int bits)
{
    sigset_t set;
    set_mask(&set, (unsigned)bits);
    return change_or_set_errno(how, &set, &set) == 0 ? (int)mask_of(&set) : -1;
}

EXPORT int sigblock(int bits)
{
    return change_by_bits(SIG_BLOCK, bits);
}

EXPORT int sigsetmask(int bits)
{
    return change_by_bits(SIG_SETMASK, bits);
}

EXPORT int siggetmask(void)
{
    return change_by_bits(SIG_BLOCK, 0);
}

int masks_change_one(int how, int number, sigset_t *previous)
{
    if (!is_public_signal(number)) {
        errno = EINVAL;
        return -1;
    }
    sigset_t set;
    set_mask(&set, signal_bit(number));
    return change_or_set_errno(how, &set, previous);
}

EXPORT int sighold(int number)
{
    return masks_change_one(SIG_BLOCK, number, NULL);
}

EXPORT int sigrelse(int number)
{
    return masks_change_one(SIG_UNBLOCK, number, NULL);
}
