/* Assumed: each of a list of libc's functions sleeps in one system call, which is not always its
 * namesake. It matters where /proc may not show a thread's call, as after setuid.
 *
 * If not: a function that is not on the list is called again when our signal has cut it short. */
#ifndef DANGLE_QUIRKS_SLEEPING_FUNCTIONS_H
#define DANGLE_QUIRKS_SLEEPING_FUNCTIONS_H

/* The number of that call, or -1. */
long sleeping_function_call(const char *function);

#endif
