/* The figures behind the stats option and mallinfo2. */
#ifndef DANGLE_HEAP_STATS_H
#define DANGLE_HEAP_STATS_H

#include "heap/usage.h"

struct stats {
    struct usage guarded, unguarded;
    struct usage fenced, large;            /* among the guarded, and among the fenced */
    size_t unrevoked, memory, peak_memory; /* as in struct totals */
};

struct stats stats_gather(void);
void stats_print(void);

#endif
