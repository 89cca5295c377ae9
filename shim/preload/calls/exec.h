/* What is done before any call that starts a program. */
#ifndef DANGLE_PRELOAD_CALLS_EXEC_H
#define DANGLE_PRELOAD_CALLS_EXEC_H

#include "preload/calls/buffers.h"

/* environment is where the call's argument is, which may be replaced, or NULL if it uses environ.
 */
void exec_check(struct system_call *call, int directory, uword path, bool searches, uword words,
                uword *environment);

/* Call once such a call is over. */
void exec_returned(void);

#endif
