/* Assumed: fork takes the lock of the list of streams after the last handler has run, when its
 * holder may be waiting for malloc; and the lock is recursive. So we take it first.
 *
 * If not: the fork waits for a moment, until intercept/fork_instant.c sees that and gives way, as
 * it does for glibc's other locks. */
#ifndef DANGLE_QUIRKS_STREAM_LIST_H
#define DANGLE_QUIRKS_STREAM_LIST_H

#include "base/fork_steps.h"

extern const struct fork_hooks stream_list_fork;

#endif
