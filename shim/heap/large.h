/* Blocks on private pages of their own, which free unmaps. */
#ifndef DANGLE_HEAP_LARGE_H
#define DANGLE_HEAP_LARGE_H

#include "heap/arena.h"

extern struct lock large_lock;

/* The caller sets block's size and allocation. The memory is zeroed. False when out of memory. */
bool large_allocate(size_t alignment, struct block *block);

/* As their arena_ namesakes, for an address in LANE_LARGE. */
void large_find(uintptr_t address, struct block *block);
void large_peek(uintptr_t address, struct block *block);
bool large_free(uintptr_t address, struct disposal *disposal, struct block *block);

/* Frees the live block at address by moving its pages to a new block, without copying. */
bool large_move(uintptr_t address, const struct disposal *disposal, struct block *moved);

/* With large_lock. */
void large_visit(block_visitor *visit, void *context);

struct usage large_usage(void);

#endif
