/* Makes fork happen at one instant for all threads, without deadlock. */
#ifndef DANGLE_INTERCEPT_FORK_INSTANT_H
#define DANGLE_INTERCEPT_FORK_INSTANT_H

#include <stdbool.h>

/* Set while this thread makes a process by a call that takes no lock of glibc's. */
extern __thread bool fork_is_direct;

#endif
