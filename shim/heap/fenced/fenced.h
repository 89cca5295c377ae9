/* Blocks on private pages of their own, which free unmaps. */
#ifndef DANGLE_HEAP_FENCED_FENCED_H
#define DANGLE_HEAP_FENCED_FENCED_H

#include "heap/aliased/arena.h"

extern struct lock fenced_lock;

/* The caller sets block's size and allocation. The memory is zeroed. False when out of memory. */
bool fenced_allocate(size_t alignment, struct block *block);

/* As their arena_ namesakes, for an address in REGION_FENCED. */
void fenced_find(uintptr_t address, struct block *block);
void fenced_peek(uintptr_t address, struct block *block);
bool fenced_free(uintptr_t address, struct disposal *disposal, struct block *block);

/* Frees the live block at address by moving its pages to a new block, without copying. */
bool fenced_move(uintptr_t address, const struct disposal *disposal, struct block *moved);

/* With fenced_lock. */
void fenced_visit(block_visitor *visit, void *context);

struct usage fenced_usage(void);

#endif
