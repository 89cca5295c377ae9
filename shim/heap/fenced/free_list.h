/* One-page page runs that are made many at a time: one mapping, with guard regions for fences. That
 * leaves each block a single system call, as an aliased one has. Callers must hold a lock. */
#ifndef DANGLE_HEAP_FENCED_FREE_LIST_H
#define DANGLE_HEAP_FENCED_FREE_LIST_H

#include "base/memory.h"

/* A zeroed page with a fence on each side, in a mapping that limits_account already knows. False if
 * the system cannot make them so, or is too near a limit. */
bool free_list_take(struct range *extent);

/* Whether address is in a page run that has yet to be taken. */
bool free_list_has(uintptr_t address);

#endif
