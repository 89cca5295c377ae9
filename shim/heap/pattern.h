/* The two byte patterns that show stray writes: the canaries around a block, and the poison in a
 * freed one that does not trap. */
#ifndef DANGLE_HEAP_PATTERN_H
#define DANGLE_HEAP_PATTERN_H

#include "base/memory.h"
#include "heap/block.h"

/* Neither text, nor zero, nor a small number. */
#define CANARY_BYTE 0xfa
#define CANARY_WORD (UINT64_MAX / UINT8_MAX * CANARY_BYTE)

/* A slot starts this far before an aligned address, and its block follows the canary there. */
#define CANARY_LEAD sizeof(uint64_t)

/* What a block needs of a slot that starts with lead bytes, not counting the canary after it. */
static inline size_t slot_need(size_t size, size_t alignment, size_t lead)
{
    return lead + (max_size(alignment, MIN_ALIGNMENT) - MIN_ALIGNMENT) + size;
}

void canaries_write(const struct block *block);

/* These return the address of the changed byte that is nearest to the block's start, or 0. */
uintptr_t canary_damage_before(const struct block *block);
uintptr_t canary_damage_after(const struct block *block);
uintptr_t poison_damage(const struct block *block, uintptr_t poison);

/* False if the program has protected the page of either. Costs system calls. */
bool canaries_are_readable(const struct block *block);

/* True if a canary was overwritten. False for a block whose checks are skipped. */
bool canaries_are_damaged(const struct block *block);

void poison_write(const struct block *block, uintptr_t poison);

/* Poison is a pointer that always faults, at an address that names the block. This is that of an
 * aliased block. It points a little into the first page, so that small offsets either way do too,
 * and so that neither of its low bytes is 0 or 1, which are what stray writes most often leave. */
static inline uintptr_t poison_of(uintptr_t address)
{
    return CPU_KERNEL_HALF | (align_down(address, page_size()) + 0x3c0);
}

static inline uintptr_t address_poisoned(uintptr_t poison)
{
    return (poison & CPU_KERNEL_HALF) == CPU_KERNEL_HALF ? poison & ~CPU_KERNEL_HALF : 0;
}

#endif
