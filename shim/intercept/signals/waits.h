/* The calls that wait under a mask of their own, or for signals. */
#ifndef DANGLE_INTERCEPT_SIGNALS_WAITS_H
#define DANGLE_INTERCEPT_SIGNALS_WAITS_H

#include <stdbool.h>

/* For syscall(): if the call changes the signal mask or an action, makes it, stores its result or
 * -errno, and is true. It has six arguments. */
bool masks_system_call(long number, const long *arguments, long *result);

#endif
