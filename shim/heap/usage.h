/* The counts that every store adds to. */
#ifndef DANGLE_HEAP_USAGE_H
#define DANGLE_HEAP_USAGE_H

#include "base/util.h"

#include <stdatomic.h>

struct usage {
    size_t allocated_blocks, allocated_bytes; /* ever */
    size_t live_blocks, live_bytes;
};

static inline struct usage usage_sum(struct usage a, struct usage b)
{
    return (struct usage){a.allocated_blocks + b.allocated_blocks,
                          a.allocated_bytes + b.allocated_bytes, a.live_blocks + b.live_blocks,
                          a.live_bytes + b.live_bytes};
}

static inline void usage_count_allocation(struct usage *usage, size_t size)
{
    *usage = usage_sum(*usage, (struct usage){1, size, 1, size});
}

static inline void usage_count_free(struct usage *usage, size_t size)
{
    usage->live_blocks--;
    usage->live_bytes -= size;
}

struct totals {
    _Atomic size_t memory, peak_memory; /* blocks, slots and history */
    _Atomic size_t unrevoked;           /* guarded blocks whose pages could not be made to trap */
};

extern struct totals usage_totals;

void usage_add_memory(ptrdiff_t bytes);

/* The first of count new values of b, which numbers every slot of the process. */
uint64_t usage_number_slots(size_t count);

#endif
