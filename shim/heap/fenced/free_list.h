/* One-page plots that are made many at a time: one mapping, with guard regions for fences. That
 * leaves each block a single system call, as an aliased one has. Callers take turns. */
#ifndef DANGLE_HEAP_FENCED_FREE_LIST_H
#define DANGLE_HEAP_FENCED_FREE_LIST_H

#include "base/memory.h"

/* A zeroed page with a fence on each side, in a mapping that limits_account already knows. False if
 * the system cannot make them so, or is too near a limit. */
bool stock_take(struct range *extent);

/* Whether address is in a plot that has yet to be taken. */
bool stock_has(uintptr_t address);

#endif
