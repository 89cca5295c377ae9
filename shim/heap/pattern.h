/* The two byte patterns that show stray writes: the canary after a live block, and the poison in
 * a freed one that does not trap. */
#ifndef DANGLE_HEAP_PATTERN_H
#define DANGLE_HEAP_PATTERN_H

#include "base/memory.h"
#include "heap/block.h"

#define PATTERN_INTACT SIZE_MAX

/* Neither text, nor zero, nor a small number. */
#define CANARY_BYTE 0xfa
#define CANARY_WORD (UINT64_MAX / UINT8_MAX * CANARY_BYTE)

/* How much of the slack holds the canary. */
static inline size_t canary_length(size_t slack, bool guarded)
{
    return min_size(slack, guarded ? 4 * KIB : sizeof(uint64_t));
}

/* Both return the offset of the first changed byte, or PATTERN_INTACT. */
size_t canary_damage(const struct block *block);
size_t poison_damage(const char *bytes, size_t length, uintptr_t poison);

void canary_write(const struct block *block);

/* length is a multiple of the word size. */
void poison_write(char *bytes, size_t length, uintptr_t poison);

/* Poison is a pointer that always faults, at an address that names the block's first page. It
 * points a little into that page, so that small offsets either way still do. */
static inline uintptr_t poison_of(uintptr_t address)
{
    return CPU_KERNEL_HALF | (align_down(address, page_size()) + page_size() / 16);
}

static inline uintptr_t address_poisoned(uintptr_t poison)
{
    return (poison & CPU_KERNEL_HALF) == CPU_KERNEL_HALF ? poison & ~CPU_KERNEL_HALF : 0;
}

#endif
