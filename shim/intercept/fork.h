#ifndef DANGLE_INTERCEPT_FORK_H
#define DANGLE_INTERCEPT_FORK_H

#include <stdbool.h>

/* Brackets a call that makes a process without running the fork handlers. */
void processes_before_clone(unsigned long flags);
void processes_after_clone(bool in_child);

#endif
