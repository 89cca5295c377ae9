/* The three stores as one: an address's region says which has it. Safe in a signal handler. */
#ifndef DANGLE_HEAP_STORES_H
#define DANGLE_HEAP_STORES_H

#include "heap/store.h"

/* NULL if address is in none. */
const struct store *store_at(uintptr_t address);

/* Moves to the next block that shares memory with this one, so that a run off one reaches the
 * other. It may be a slot that holds none. False if there is no more. */
bool stores_step(struct block *block, enum direction direction);

/* Stops checking the patterns of the block at address. */
void stores_skip_checks(uintptr_t address, enum skip_checks skip_checks);

/* The present guard counter of the block's slot. */
uint32_t stores_guard_counter(const struct block *block);

/* Copies what is left of a freed block. */
void stores_copy_remains(const struct block *freed, struct range wanted, char *copy);

/* As heap_lock_all, but false, with no lock held, if some holder does not let go. */
bool stores_lock_all_or_give_up(void);
void stores_unlock_all(void);

/* For fork, which takes the views lock in its own time. */
void stores_lock(void);
void stores_unlock(void);

/* With every lock: the blocks whose canaries or poison are damaged. */
void stores_visit_damaged(block_visitor *visit, void *context);

#endif
