/* The three stores as one: an address's region says which has it. Safe in a signal handler. */
#ifndef DANGLE_HEAP_STORES_H
#define DANGLE_HEAP_STORES_H

#include "base/memory.h"
#include "heap/block.h"

/* The block whose slot or pages include address, in constant time. */
void heap_find(uintptr_t address, struct block *block);

/* The same with no lock, for a block that ought to be live. */
void heap_peek(uintptr_t address, struct block *block);

/* Moves to the next block that shares memory with this one, so that a run off one reaches the
 * other. It may be a slot that holds none. False if there is no more. */
bool stores_step(struct block *block, enum direction direction);

/* Stops checking the patterns of the block at address. */
void stores_skip_checks(uintptr_t address, enum skip_checks skip_checks);

/* The present guard counter of the block's slot. */
uint32_t stores_guard_counter(const struct block *block);

/* Copies what is left of a freed block. */
void stores_copy_remains(const struct block *freed, struct range wanted, char *copy);

/* Every lock of the heap, and the second also the views lock. The first is false, with none held,
 * if some holder does not let go. */
bool heap_lock_all_or_give_up(void);
void heap_lock_all(void);
void heap_unlock_all(void);

/* For fork, which takes the views lock in its own time. */
void stores_lock(void);
void stores_unlock(void);

/* These need every lock. */

/* The live blocks. Other threads must be stopped for the list to be whole. */
void heap_visit(block_visitor *visit, void *context);

/* The blocks whose canaries or poison are damaged. */
void stores_visit_damaged(block_visitor *visit, void *context);

/* Whether the page holds blocks, under any of its addresses. */
bool heap_owns(uintptr_t page);

#endif
