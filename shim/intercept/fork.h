/* Every way to make a process with memory of its own must give it a heap of its own. */
#ifndef DANGLE_INTERCEPT_FORK_H
#define DANGLE_INTERCEPT_FORK_H

#include <stdbool.h>

/* Has fork() run our steps from now on. */
void fork_start(void);

/* Bracket a call that makes a process without running the fork handlers. */
void fork_before_clone(unsigned long flags);
void fork_after_clone(bool in_child);

#endif
