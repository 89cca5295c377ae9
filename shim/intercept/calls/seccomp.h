/* Learns of the program's seccomp filters as it installs them. */
#ifndef DANGLE_INTERCEPT_CALLS_SECCOMP_H
#define DANGLE_INTERCEPT_CALLS_SECCOMP_H

#include "base/sandbox.h"
#include "intercept/calls/buffers.h"

/* For the first thread, which may have inherited filters. */
void seccomp_start(void);

/* Bracket any system call. The first returns the sandbox that the call enters, if it does. */
const struct sandbox *seccomp_before(long number, const uword *arguments);
void seccomp_after(const struct sandbox *entered, long number, const uword *arguments, long result);

#endif
