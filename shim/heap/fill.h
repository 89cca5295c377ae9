/* What new bytes hold until the program sets them. Each aligned word is a pointer that faults, has
 * no zero byte, and says where it was made. From its lowest byte:
 *
 *     0, 1    constant, and so room for the offset of a field
 *     2 to 5  seven bits each of the word's own address
 *     6       seven bits of the block's allocation stack, to tell it from a later block there
 *     7       FILL_TAG */
#ifndef DANGLE_HEAP_FILL_H
#define DANGLE_HEAP_FILL_H

#include "base/settings.h"
#include "heap/block.h"

/* Neither this nor the lowest byte occurs in UTF-8. */
#define FILL_TAG 0xf7
#define FILL_BASE ((uint64_t)FILL_TAG << 56 | 0x808080808080c0U)
#define FILL_FIELD_MASK ((uint64_t)0xffff)
#define FILL_STEP (FILL_FIELD_MASK + 1)

/* Words that are this far apart have the same address bits. */
#define FILL_PERIOD ((uintptr_t)sizeof(uint64_t) << 28)

/* Of more new bytes than the first, only the second are filled: the block may be sparse. */
#define FILL_LONGEST (64 * KIB)
#define FILL_OF_LONGER (16 * KIB)

static inline bool fill_is_checked(void)
{
    return settings()->unset != UNSET_OFF && settings()->malloc_fill < 0;
}

/* Whether pointer could be a word of the fill plus a small offset. */
static inline bool fill_resembles(uintptr_t pointer)
{
    const uint64_t constant = (FILL_BASE | (uint64_t)UINT8_MAX << 56) & ~FILL_FIELD_MASK;
    return (pointer & constant) == (FILL_BASE & constant);
}

/* Whether value could be either half of a word, loaded as a signed or unsigned int. */
static inline bool fill_resembles_half(uint64_t value)
{
    uint32_t half = (uint32_t)value;
    return (value == half || value == (uint64_t)(int32_t)half) &&
           ((half & 0x8080ffff) == (uint32_t)FILL_BASE || fill_resembles(value << 32 | 0x80800000));
}

/* The word that includes address. */
static ALWAYS_INLINE uint64_t fill_word(uintptr_t address, stack_id stack)
{
    uint64_t name = address / sizeof(uint64_t);
    name = (name & 0x3fff) | (name << 2 & 0x3fff0000);
    name = (name & 0x007f007f) | (name << 1 & 0x7f007f00);
    return FILL_BASE | name * FILL_STEP | (uint64_t)(stack & 0x7f) << 48;
}

/* The address of a word, modulo FILL_PERIOD. */
static inline uintptr_t fill_origin(uint64_t word)
{
    uint64_t name = word / FILL_STEP;
    name = (name & 0x007f007f) | (name >> 1 & 0x3f803f80);
    return ((name & 0x3fff) | (name >> 2 & 0xfffc000)) * sizeof(uint64_t);
}

static inline uint8_t fill_byte(uintptr_t address, stack_id stack)
{
    return (uint8_t)(fill_word(address, stack) >> address % sizeof(uint64_t) * 8);
}

/* Fills size new bytes of a block from that stack, as the options ask. */
void fill_write(char *bytes, size_t size, stack_id stack);

/* For free_fill, before a guarded block is freed. */
void fill_freed(const struct block *block);

#endif
