/* Our handler stays in front for the signals that we need. The program sees and gets its own. */
#ifndef DANGLE_PRELOAD_SIGNALS_DISPOSITIONS_H
#define DANGLE_PRELOAD_SIGNALS_DISPOSITIONS_H

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <ucontext.h>

/* Takes SIGSEGV and SIGBUS, once. */
void dispositions_start(void);

/* Takes the other signals of a crash, so that none of them cuts a report short, and SIGTRAP, which
 * going on needs. Until the first report, the program has them to itself. */
void dispositions_take_crashes(void);

/* Whether SIGTRAP has been taken, which a sandbox may forbid. */
bool dispositions_have_trap(void);

/* The signal arrives when this handler returns, if the mask allows. */
void dispositions_send_again(int number, siginfo_t *info);

/* Does with a signal that is not ours what the kernel would have done. */
void dispositions_pass_on(int number, siginfo_t *info, ucontext_t *context);

/* Really restores the default action, unless a sandbox forbids it. */
bool dispositions_surrender(int number);

struct kernel_action {
    sighandler_t handler;
    unsigned long flags;
    void (*restorer)(void);
    uint64_t mask;
};

/* The system call rt_sigaction, but with glibc's restorer. Returns 0 or -errno. */
long dispositions_change_directly(int number, const struct kernel_action *wanted,
                                  struct kernel_action *previous);

#endif
