/* Makes fork happen at one instant for all threads, without deadlock. */
#ifndef DANGLE_INTERCEPT_FORK_INSTANT_H
#define DANGLE_INTERCEPT_FORK_INSTANT_H

#include "base/fork_steps.h"

extern const struct fork_hooks hold_child_fork, stop_others_fork, watch_locks_fork;

/* Set while this thread makes a process by a call that takes no lock of glibc's. */
extern __thread bool fork_is_direct;

#endif
