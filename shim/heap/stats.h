/* The figures behind the stats option and mallinfo2. */
#ifndef DANGLE_HEAP_STATS_H
#define DANGLE_HEAP_STATS_H

#include "base/util.h"

struct usage {
    size_t allocated_blocks; /* ever */
    size_t live_blocks, live_bytes;
};

static inline struct usage usage_sum(struct usage a, struct usage b)
{
    return (struct usage){a.allocated_blocks + b.allocated_blocks, a.live_blocks + b.live_blocks,
                          a.live_bytes + b.live_bytes};
}

struct stats {
    struct usage guarded, unguarded;
    struct usage large;         /* counted in the two above as well */
    size_t unrevoked;           /* guarded blocks whose pages could not be made to trap */
    size_t memory, peak_memory; /* blocks, slots and history */
};

void stats_add_memory(ptrdiff_t bytes);
size_t stats_memory(void);
void stats_count_unrevoked(void);

struct stats stats_gather(void);
void stats_print(void);

#endif
