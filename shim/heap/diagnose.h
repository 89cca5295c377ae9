/* From an address to the record of a report. Nothing here prints. */
#ifndef DANGLE_HEAP_DIAGNOSE_H
#define DANGLE_HEAP_DIAGNOSE_H

#include "heap/block.h"
#include "report/error.h"

const char *call_name(enum call call);

/* Like heap_find, and in constant time, but BLOCK_FORGOTTEN is never a mapping of the program's. */
void diagnose_quickly(uintptr_t address, struct block *block);

/* Also asks the history. A guarded block is found from anywhere on its pages. */
void diagnose_address(uintptr_t address, struct block *block);

/* The end pointer counts. */
static inline bool block_includes(const struct block *block, uintptr_t address)
{
    return address - block->address <= block->size;
}

static inline bool block_is_dead_at(const struct block *block, uintptr_t address)
{
    return block->state == BLOCK_FORGOTTEN ||
           (block->state == BLOCK_FREED && block_includes(block, address));
}

/* Whether address points into a freed block. If so, fills in all of error but its use. */
bool diagnose_dangling(uintptr_t address, struct error *error);

/* Whether pointer is poison that was read from a freed block. Fills in error likewise. */
bool diagnose_poison(uintptr_t pointer, struct error *error);

/* Whether size bytes from address reach outside a live block, or into a freed one. Fills in error
 * likewise. */
bool diagnose_range(uintptr_t address, size_t size, struct error *error, struct block *block);

/* Whether a fault at address could be ours. Cheap. */
bool diagnose_may_be_ours(uintptr_t address);

/* Whether a fault at address is ours. Fills in error likewise. */
bool diagnose_fault(uintptr_t address, bool is_unmapped, struct error *error, struct block *block);

/* Fills in error's block, allocation and free. */
void diagnose_block(const struct block *block, struct error *error);

/* For an error with no stack of the access: fills in the flags that make it trap next time. They
 * last until this thread's next error. */
void diagnose_next_run(struct error *error);

/* Where a pointer that is in no block points, as a clause. */
const char *diagnose_stray(uintptr_t address);

struct event event_at(const struct frame *caller, const char *call);

#endif
