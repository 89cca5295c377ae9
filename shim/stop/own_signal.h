/* A signal that the program never sees. */
#ifndef DANGLE_STOP_OWN_SIGNAL_H
#define DANGLE_STOP_OWN_SIGNAL_H

#include "base/sys.h"
#include "quirks/setxid_signal.h"

#include <signal.h>

#define OWN_SIGNAL SETXID_SIGNAL

/* Plus the use, this is the signal's value. glibc sends it with none. */
#define OWN_SIGNAL_MARK 0x64616e00

enum own_signal_use {
    OWN_SIGNAL_STOP,
    OWN_SIGNAL_WATCH_FORK,
    OWN_SIGNAL_USES
};

/* Runs with every signal blocked. */
typedef void own_signal_handler(ucontext_t *context, bool is_from_timer);

/* Call it before each use: glibc installs its own handler when it makes its first thread. */
bool own_signal_handle(enum own_signal_use use, own_signal_handler *handler);

bool own_signal_send(enum own_signal_use use, pid_t tid);

/* Returns an id for timer_delete, or a negative number. Once set, it sends the signal once. */
int own_signal_timer(enum own_signal_use use, pid_t tid, clockid_t clock);
bool own_signal_set_timer(int timer, long nanoseconds);

/* struct sigaction as the kernel has it. */
struct kernel_action {
    union {
        sighandler_t simple;
        void (*full)(int, siginfo_t *, void *);
    };
    unsigned long flags;
    void (*restorer)(void);
    signal_mask mask;
};

static inline struct kernel_action kernel_action_of(int number)
{
    struct kernel_action action = {0};
    SYS(rt_sigaction, number, NULL, &action, sizeof action.mask);
    return action;
}

static inline bool kernel_action_is_handler(struct kernel_action action)
{
    return action.simple != SIG_DFL && action.simple != SIG_IGN;
}

#endif
