/* Our handler stays in front for the signals that we need. The program sees and gets its own. */
#ifndef DANGLE_PRELOAD_SIGNALS_DISPOSITIONS_H
#define DANGLE_PRELOAD_SIGNALS_DISPOSITIONS_H

#include <signal.h>
#include <ucontext.h>

/* Takes SIGSEGV and SIGBUS, once. */
void dispositions_start(void);

/* Takes SIGTRAP, which only going on after a trap needs. */
void dispositions_take_trap(void);

/* Does with a signal that is not ours what the kernel would have done. */
void dispositions_pass_on(int number, siginfo_t *info, ucontext_t *context);

/* Really restores the default action. */
void dispositions_surrender(int number);

#endif
