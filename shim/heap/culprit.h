/* Which block a stray write came from. One that runs on damages its neighbours' patterns too, and
 * one of those may be the first to be checked. */
#ifndef DANGLE_HEAP_CULPRIT_H
#define DANGLE_HEAP_CULPRIT_H

#include "heap/block.h"

/* Moves from a block with a damaged canary to the one that the write started from. Returns the
 * first address that it wrote outside that block; or 0 if the block is freed and nothing ran into
 * it from below. */
uintptr_t culprit_find(struct block *block);

/* Skips the checks of the block and of all that a write from it ran over, so that one bug gives one
 * report. */
void culprit_settle(const struct block *culprit);

#endif
