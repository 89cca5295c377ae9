#include "api/handle/coverage.h"

#include <stdatomic.h>

#define GRANULE (64 * KIB)
#define WORD_BITS 64
#define BITS ((size_t)1 << 20)

static _Atomic uint64_t words[BITS / WORD_BITS];

static _Atomic uint64_t *word_of(size_t granule)
{
    return &words[granule % BITS / WORD_BITS];
}

bool coverage_includes(uintptr_t address)
{
    return *word_of(address / GRANULE) >> (address / GRANULE % WORD_BITS) & 1;
}

void coverage_add(struct range range)
{
    size_t first = range.start / GRANULE;
    size_t end = min_size(align_up(range.end, GRANULE) / GRANULE, first + BITS);
    for (size_t granule = first; granule < end; granule++)
        if (!coverage_includes(granule * GRANULE))
            *word_of(granule) |= (uint64_t)1 << granule % WORD_BITS;
}
