/* The allocators that we supply. Sizes and alignments are at least 1 and below STORAGE_LIMIT. */
#ifndef DANGLE_API_ZONE_STRATEGY_H
#define DANGLE_API_ZONE_STRATEGY_H

#include "base/memory.h"

#define STORAGE_LIMIT ((size_t)1 << 47)

struct strategy {
    void *(*create)(struct range storage); /* the context; NULL if there is no memory */
    void (*destroy)(void *context);
    void *(*allocate)(void *context, size_t size, size_t alignment);
    void (*deallocate)(void *context, void *block, size_t size);

    /* For compaction by sliding, or all NULL. After clear, the blocks are claimed again in order of
     * address, each where it was or at lowest, which is never above that. Only claim writes to the
     * storage, and only below its block. */
    void (*clear)(void *context);
    uintptr_t (*lowest)(const void *context, size_t alignment);
    void (*claim)(void *context, uintptr_t address, size_t size);
};

extern const struct strategy bump_strategy, buddy_strategy, boundary_strategy;

#endif
