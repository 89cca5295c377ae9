/* Our handler stays in front for the signals that we need. The program sees and gets its own. */
#ifndef DANGLE_PRELOAD_SIGNALS_DISPOSITIONS_H
#define DANGLE_PRELOAD_SIGNALS_DISPOSITIONS_H

#include <signal.h>
#include <stdbool.h>
#include <ucontext.h>

/* Takes SIGSEGV and SIGBUS, once. */
void dispositions_start(void);

/* Whether SIGTRAP comes to us, as it does from the first report on if a sandbox allows. */
bool dispositions_have_trap(void);

/* The signal arrives when this handler returns, if the mask allows. */
void dispositions_send_again(int number, siginfo_t *info);

/* Does with a signal that is not ours what the kernel would have done. */
void dispositions_pass_on(int number, siginfo_t *info, ucontext_t *context);

/* Really restores the default action, unless a sandbox forbids it. */
bool dispositions_surrender(int number);

#endif
