/* Memory for our own records, away from the program's blocks. The leak check does not look in it.
 * It is never unmapped, so a reader without a lock may find stale data but never faults. */
#ifndef DANGLE_BASE_META_H
#define DANGLE_BASE_META_H

#include "base/fork_steps.h"
#include "base/memory.h"

extern const struct fork_hooks meta_fork;

/* Zeroed and aligned to a cache line; to a page if size is a page or more. NULL when out. */
void *meta_alloc(size_t size);

/* size is the one that was asked for. NULL is ignored. */
void meta_free(void *record, size_t size);

/* Tries to have so much in hand. */
void meta_keep_in_hand(size_t size);

/* Yields the mappings that hold it all, for index 0, 1, ... until it returns false. */
bool meta_chunk(size_t index, struct range *chunk);

#endif
