/* The calls with which a program says what its signals are to do. */
#ifndef DANGLE_INTERCEPT_SIGNALS_DISPOSITIONS_H
#define DANGLE_INTERCEPT_SIGNALS_DISPOSITIONS_H

#include "stop/own_signal.h"
#include <stdint.h>

/* Takes SIGSEGV and SIGBUS, once. */
void dispositions_start(void);

/* The system call rt_sigaction, but with glibc's restorer. Returns 0 or -errno. */
long dispositions_change_directly(int number, const struct kernel_action *wanted,
                                  struct kernel_action *previous);

#endif
