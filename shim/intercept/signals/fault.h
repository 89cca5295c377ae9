#ifndef DANGLE_INTERCEPT_SIGNALS_FAULT_H
#define DANGLE_INTERCEPT_SIGNALS_FAULT_H

#include <signal.h>

/* The handler for SIGSEGV, SIGBUS and, from the first report on, the other signals of a crash. */
void fault_handle(int number, siginfo_t *info, void *context);

#endif
