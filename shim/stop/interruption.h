/* Undoes what our own signal did to a system call. SA_RESTART restarts only some: the others fail
 * with EINTR or stop half way, and the handler finishes those in the program's stead. */
#ifndef DANGLE_STOP_INTERRUPTION_H
#define DANGLE_STOP_INTERRUPTION_H

#include "stop/sleeping_calls.h"
#include "stop/tasks.h"

#include <errno.h>

/* The result of a system call overwrites a register, so the handler cannot tell by itself which
 * call it has interrupted. /proc shows that, but not after setuid, and the thread may have gone on
 * to another since we looked. So our wrappers say which of libc's functions the thread is in. */
struct wrapped_call {
    const char *function; /* NULL outside one */
    long number;          /* of the system call, or CALL_UNKNOWN if only the function is known */
    bool needs_retry;     /* the handler cut it short, and could not finish it */
};

extern __thread volatile struct wrapped_call wrapped_call;

/* Makes the call, and again if our signal is why it failed. */
#define UNINTERRUPTED(function, number, call)                                                      \
    ({                                                                                             \
        __typeof__(call) result_;                                                                  \
        do {                                                                                       \
            wrapped_call = (struct wrapped_call){function, number, false};                         \
            result_ = (call);                                                                      \
        } while (UNLIKELY(wrapped_call.needs_retry) &&                                             \
                 ((int)result_ == -1 || (int)result_ == EINTR));                                   \
        wrapped_call = (struct wrapped_call){0};                                                   \
        result_;                                                                                   \
    })

/* The same in a function that has the name of the one that it wraps. */
#define UNINTERRUPTED_CALL(call) UNINTERRUPTED(__func__, CALL_UNKNOWN, call)

/* What the sender saw of the thread just before the signal. */
struct seen_call {
    struct system_call call;
    struct sleep_start start;
    uint64_t time;
};

enum interruption_kind {
    INTERRUPTED_NO_CALL,
    INTERRUPTED_AND_RESTARTED,
    INTERRUPTED_WITH_EINTR,
    INTERRUPTED_PART_WAY,
    INTERRUPTED_UNKNOWN_CALL
};

struct interruption {
    ucontext_t *context;
    enum interruption_kind kind;
    struct system_call call;
    struct wait wait;
    uint64_t deadline;
    size_t done; /* bytes */
    _Atomic uint32_t *absent;

    /* The call that we make instead. */
    struct system_call next;
    volatile long result;
    struct cpu_mark mark;
};

/* False if the thread is not asleep after all. */
bool interruption_observe(pid_t tid, struct seen_call *seen);

/* The handler calls this first. If the signal has interrupted interruption_finish, it makes that
 * return false, and does not return itself. */
void interruption_unnest(ucontext_t *context, bool may_have_woken);

/* How often this thread has gone to sleep. */
uint64_t interruption_count_sleeps(void);

/* seen is NULL if the signal cannot have woken the thread. sleeps was counted as it came. */
void interruption_examine(struct interruption *interruption, ucontext_t *context,
                          const struct seen_call *seen, uint64_t sleeps);

/* Adds one to *count, if there is one, until interruption_finish has looked for signals. */
void interruption_begin_absence(struct interruption *interruption, _Atomic uint32_t *count);

/* Sleeps as long as the call would have. False if our signal has come again: handle that, and call
 * this once more. */
bool interruption_finish(struct interruption *interruption);

#endif
