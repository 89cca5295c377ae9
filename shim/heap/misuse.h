/* Reports of what the allocator's own checks find. Each returns only if the program is to go on.
 * Call them from outside the heap, with no lock held. */
#ifndef DANGLE_HEAP_MISUSE_H
#define DANGLE_HEAP_MISUSE_H

#include "heap/heap.h"
#include "report/error.h"

static inline bool claim_fits(struct claim claim, const struct block *block)
{
    return claim.call == CALL_UNCHECKED ||
           (calls_match(block->allocation.call, claim.call) &&
            (claim.size == SIZE_UNSTATED || claim.size == block->size) &&
            (claim.alignment == 0 || block->address % claim.alignment == 0));
}

void misuse_cannot_free(uintptr_t address, enum call call, const struct frame *caller);
void misuse_wrong_claim(const struct block *block, struct claim claim, const struct frame *caller);
void misuse_overflow(const struct block *block, size_t offset, enum call call,
                     const struct frame *caller);

/* Writes that poison shows after the event. */
void misuse_written_while_free(uintptr_t address, const struct block *block);
void misuse_written_in_window(uintptr_t address);

/* Reports if address, given to the function named call, points into a freed block. */
bool misuse_check_use(uintptr_t address, enum access access, const char *call,
                      const struct frame *caller);

/* For size bytes that heap_room does not allow: reports the use after free or the overflow. False
 * if the memory turns out not to be ours. */
bool misuse_check_range(uintptr_t address, size_t size, enum access access, const char *call,
                        const struct frame *caller);

#endif
