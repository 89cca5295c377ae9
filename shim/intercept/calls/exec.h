/* What is done around any call that starts a program. */
#ifndef DANGLE_INTERCEPT_CALLS_EXEC_H
#define DANGLE_INTERCEPT_CALLS_EXEC_H

#include "intercept/calls/buffers.h"

/* They bracket a call that has been checked, and do nothing unless it starts a program. */
void exec_prepare(struct checked_call *call);
void exec_returned(const struct checked_call *call);

#endif
