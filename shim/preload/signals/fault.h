#ifndef DANGLE_PRELOAD_SIGNALS_FAULT_H
#define DANGLE_PRELOAD_SIGNALS_FAULT_H

#include <signal.h>

/* The handler for SIGSEGV, SIGBUS and, after the first trap that the program outlives, SIGTRAP. */
void fault_handle(int number, siginfo_t *info, void *context);

#endif
