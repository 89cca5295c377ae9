/* Seeded random numbers, and block contents that can be checked without keeping a copy. */
#ifndef DANGLE_TESTS_API_PATTERN_H
#define DANGLE_TESTS_API_PATTERN_H

#include <dangle.h>

static inline size_t random_below(uint64_t *seed, size_t limit)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (size_t)(*seed >> 33) % limit;
}

/* Mostly small, and up to 2 to the power largest_log2. */
static inline size_t random_size(uint64_t *seed, size_t largest_log2)
{
    size_t log2 = random_below(seed, random_below(seed, 16) ? 8 : largest_log2 + 1);
    return random_below(seed, ((size_t)1 << log2) + 1);
}

static inline unsigned char pattern_byte(dg_handle h, size_t offset)
{
    return (unsigned char)((h.bits * 0x9e3779b97f4a7c15U >> 56) + offset * 7);
}

/* Whether the block has its pattern up to filled, and zeros from there on. */
static inline bool has_pattern(dg_handle h, size_t filled)
{
    const unsigned char *bytes = DG_PTR(unsigned char, h);
    for (size_t offset = 0, size = dg_size(h); offset < size; offset++)
        if (bytes[offset] != (offset < filled ? pattern_byte(h, offset) : 0))
            return false;
    return true;
}

static inline void fill_pattern(dg_handle h)
{
    unsigned char *bytes = DG_PTR(unsigned char, h);
    for (size_t offset = 0, size = dg_size(h); offset < size; offset++)
        bytes[offset] = pattern_byte(h, offset);
}

#endif
