/* Lomet's tombstones, for malloc blocks. A block that a dg_ref or a dg_static points into gets an
 * entry in the table of handles, which is closed when the block is freed. Checking the pointer is
 * then the same few instructions as checking a handle, whichever store has the block. */
#ifndef DANGLE_API_GUARDS_H
#define DANGLE_API_GUARDS_H

#include "heap/heap.h"

#include <dangle.h>

/* The guard of a live block. None if there is no room. */
dg_handle guard_for(const struct block *block);

/* Fills in error's block, allocation and free from what is remembered of a closed guard. */
bool guard_describe_past(dg_handle guard, struct error *error);

#endif
