/* What the rest of the runtime asks of <dangle.h>'s implementation. */
#ifndef DANGLE_API_API_H
#define DANGLE_API_API_H

#include "base/fork_steps.h"

#include <ucontext.h>

void api_start(void);

/* Call before the thread goes to the context, which may leave scopes for good. */
void api_before_context_switch(const ucontext_t *target);

/* Sets what is to run before the first scope begins, to make the call above happen. */
void api_before_first_scope(void (*hook)(void));

extern const struct fork_hooks zones_fork, handles_fork;

#endif
