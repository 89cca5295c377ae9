/* What can be said of a crash that is not a heap error that we caught. */
#ifndef DANGLE_INTERCEPT_SIGNALS_CRASH_H
#define DANGLE_INTERCEPT_SIGNALS_CRASH_H

#include <signal.h>
#include <ucontext.h>

/* For a fault that is about to kill the process. Returns with signals blocked. */
void crash_explain(const siginfo_t *info, const ucontext_t *context);

/* Call before dlclose, so that a later crash can be traced to a library that has gone. */
void crash_remember_modules(void);

#endif
