/* Reports of what the allocator's own checks find. Each returns only if the program is to go on.
 * Call them from outside the heap, with no lock held. */
#ifndef DANGLE_HEAP_MISUSE_H
#define DANGLE_HEAP_MISUSE_H

#include "heap/block.h"
#include "report/error.h"

void misuse_cannot_free(uintptr_t address, enum call call, const struct frame *caller);
void misuse_wrong_claim(const struct block *block, struct claim claim, const struct frame *caller);

/* For ERROR_NEGATIVE_SIZE, and ERROR_REALLOC_TO_ZERO of the block at address. Reports only with
 * strict_calls. */
void misuse_odd_size(enum error_kind kind, uintptr_t address, size_t size, enum call call,
                     const struct frame *caller) __attribute__((cold));

/* Of a live block that call is about to free. */
void misuse_check_canaries(const struct block *block, enum call call, const struct frame *caller);

/* For the block at address, whose canaries or poison were found damaged. Both of the others are
 * NULL if no call of the program's found it. */
void misuse_damaged(uintptr_t address, const char *call, const struct frame *caller);

/* Looks for such blocks in the whole heap. */
void misuse_check_all(void);

void misuse_written_in_window(uintptr_t address);

/* Reports if address, given to the function named call, points into a freed block. */
bool misuse_check_use(uintptr_t address, enum access access, const char *call,
                      const struct frame *caller);

/* For size bytes that heap_room does not allow: reports the use after free or the overflow. False
 * if the memory turns out not to be ours. */
bool misuse_check_range(uintptr_t address, size_t size, enum access access, const char *call,
                        const struct frame *caller);

/* Whether the last of those reports in this thread was of the block at address. */
bool misuse_was_just_reported(uintptr_t address);

/* The two checks, for an error that has its access, its facts and the call of its use. */
bool misuse_check_use_as(struct error *error, uintptr_t address, const struct frame *caller);
bool misuse_check_range_as(struct error *error, uintptr_t address, size_t size,
                           const struct frame *caller);

#endif
