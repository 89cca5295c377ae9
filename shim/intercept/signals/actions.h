/* Our handler stays in front for the signals that we need. The program sees and gets its own. */
#ifndef DANGLE_INTERCEPT_SIGNALS_ACTIONS_H
#define DANGLE_INTERCEPT_SIGNALS_ACTIONS_H

#include "base/fork_steps.h"
#include "intercept/signals/masks.h"

extern const struct fork_hooks actions_fork;

/* What the kernel needs of an action; struct sigaction is mostly an oversized mask. */
struct action {
    union {
        sighandler_t simple;
        signal_handler *full;
    };
    signal_mask mask;
    int flags;
};

static inline struct sigaction sigaction_of(struct action action)
{
    struct sigaction full = {.sa_handler = action.simple, .sa_flags = action.flags};
    set_mask(&full.sa_mask, action.mask);
    return full;
}

/* Takes SIGSEGV and SIGBUS, once. The handler gets every signal that is taken. */
void actions_start(signal_handler *handler);

/* As sigaction. */
int actions_set(int number, const struct sigaction *wanted, struct sigaction *previous);

/* Takes the other signals of a crash, so that none of them cuts a report short, and SIGTRAP, which
 * going on needs. Until the first report, the program has them to itself. */
void actions_take_crashes(void);

/* Whether SIGTRAP has been taken, which a sandbox may forbid. */
bool actions_have_trap(void);

/* Whether the program has a handler for a signal that we have taken. */
bool actions_has_handler(int number);

/* The signal arrives when this handler returns, if the mask allows. */
void actions_send_again(int number, siginfo_t *info);

/* Does with a signal that is not ours what the kernel would have done. */
void actions_pass_on(int number, siginfo_t *info, ucontext_t *context);

/* Really restores the default action, unless a sandbox forbids it. */
bool actions_surrender(int number);

#endif
