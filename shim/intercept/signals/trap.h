#ifndef DANGLE_INTERCEPT_SIGNALS_TRAP_H
#define DANGLE_INTERCEPT_SIGNALS_TRAP_H

#include <signal.h>

/* The handler for SIGSEGV, SIGBUS and, from the first report on, the other signals of a crash. */
void trap_handle(int number, siginfo_t *info, void *context);

#endif
