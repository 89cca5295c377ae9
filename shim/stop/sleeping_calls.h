/* The system calls that sleep, and how each is told for how long. */
#ifndef DANGLE_STOP_SLEEPING_CALLS_H
#define DANGLE_STOP_SLEEPING_CALLS_H

#include "arch/interrupted.h"

enum timing {
    TIMING_NONE,         /* no limit, or a time of day: the same call will do again */
    TIMING_KERNEL,       /* restart_syscall knows the deadline */
    TIMING_MILLISECONDS, /* an int */
    TIMING_TIMESPEC,
    TIMING_TIMESPEC_LEFT, /* the kernel writes back how much is left */
    TIMING_TIMEVAL_LEFT,
    TIMING_SOCKET_IN, /* SO_RCVTIMEO */
    TIMING_SOCKET_OUT
};

struct wait {
    bool is_listed;
    bool has_own_mask; /* of signals, for as long as it lasts */
    unsigned argument_count, timeout_argument;
    enum timing timing;
    uint64_t timeout; /* in microseconds, unless the timing is NONE or KERNEL */
};

struct wait wait_of(const struct system_call *call);

/* Whether only the time at which it began can tell how much is left. */
bool wait_forgets_time(const struct wait *wait);

/* For a transfer that would have slept until it was whole, and has done so many bytes: the call
 * that does the next piece. False if there is none. */
bool wait_next_piece(const struct system_call *call, size_t done, struct system_call *piece);

#endif
