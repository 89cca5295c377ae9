/* The kernel kills a thread that faults with the signal blocked, and no report would come out. So
 * we leave SIGSEGV and SIGBUS unblocked, and show the program the mask that it asked for. */
#ifndef DANGLE_INTERCEPT_SIGNALS_MASKS_H
#define DANGLE_INTERCEPT_SIGNALS_MASKS_H

#include "base/sys.h"
#include "quirks/setxid_signal.h"

#include <signal.h>
#include <string.h>

#define FAULT_SIGNALS (signal_bit(SIGSEGV) | signal_bit(SIGBUS))

/* glibc's signal for setuid, which also stops a thread for us. No program means to block it. */
#define STOP_SIGNAL signal_bit(SETXID_SIGNAL)

typedef void signal_handler(int number, siginfo_t *info, void *context);

/* Inline system calls, such as Go's, change the mask behind our back. So the shown mask holds only
 * while the signals that were blocked along with it still are. */
struct shown_mask {
    uint32_t faults, alongside;
};

extern __thread struct shown_mask shown_mask;

static inline signal_mask mask_of(const sigset_t *set)
{
    return *(const signal_mask *)set;
}

static inline void set_mask(sigset_t *set, signal_mask mask)
{
    *(signal_mask *)set = mask;
}

/* The signal of the option leak_signal, which stays blocked whatever the program asks; or none. */
signal_mask masks_leak_signal(void);

/* The fault signals that the program believes blocked while the kernel's mask is real. */
signal_mask masks_shown_faults(signal_mask real);

/* Notes that the program's mask is about to be this one, and returns the one for the kernel. */
signal_mask masks_show(signal_mask wanted);

/* The mask that the program believes in. */
signal_mask masks_shown(void);

/* Shows as blocked also those inherited by a new thread, and any that really are blocked. */
void masks_adopt(signal_mask inherited);

/* Before exec, whose program inherits the kernel's mask. masks_adopt(0) undoes it. */
void masks_make_real(void);

/* Runs a handler of the program's, whose action blocks these signals. */
void masks_run_handler(signal_handler *handler, signal_mask blocked, int number, siginfo_t *info,
                       ucontext_t *context);

/* As sigprocmask, for one signal. */
int masks_change_one(int how, int number, sigset_t *previous);

/* The system call rt_sigprocmask, with a valid operation. Returns 0 or an errno value. */
int masks_change_directly(int how, const sigset_t *set, sigset_t *previous);

#endif
