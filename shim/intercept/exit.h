/* The end of a process that dies of a signal. */
#ifndef DANGLE_INTERCEPT_EXIT_H
#define DANGLE_INTERCEPT_EXIT_H

#include <ucontext.h>

/* Call after error_before_death. Makes the last checks, if the sink logs every end. */
void exit_before_death(const ucontext_t *context);

#endif
