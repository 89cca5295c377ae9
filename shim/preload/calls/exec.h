/* What is done around any call that starts a program. */
#ifndef DANGLE_PRELOAD_CALLS_EXEC_H
#define DANGLE_PRELOAD_CALLS_EXEC_H

#include "preload/calls/buffers.h"

/* They bracket a call that has been checked, and do nothing unless it starts a program. */
void exec_prepare(const struct checked_call *call);
void exec_returned(const struct checked_call *call);

#endif
