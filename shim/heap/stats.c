#include "heap/stats.h"

#include "heap/aliased/arena.h"
#include "heap/fenced/fenced.h"
#include "heap/unguarded/unguarded.h"
#include "pages/revoke.h"
#include "report/error.h"

static _Atomic size_t memory, peak_memory, unrevoked;

uint64_t block_number_slots(size_t count)
{
    static _Atomic uint64_t next = 1;
    return atomic_fetch_add(&next, count);
}

void stats_add_memory(ptrdiff_t bytes)
{
    size_t now = atomic_fetch_add(&memory, (size_t)bytes) + (size_t)bytes;
    for (size_t peak = peak_memory; now > peak;)
        if (atomic_compare_exchange_weak(&peak_memory, &peak, now))
            break;
}

size_t stats_memory(void)
{
    return memory;
}

void stats_count_unrevoked(void)
{
    unrevoked++;
}

struct stats stats_gather(void)
{
    struct usage large = fenced_usage();
    return (struct stats){.guarded = usage_sum(arenas_usage(), large),
                          .unguarded = unguarded_usage(),
                          .large = large,
                          .unrevoked = unrevoked,
                          .memory = memory,
                          .peak_memory = peak_memory};
}

void stats_print(void)
{
    struct stats stats = stats_gather();
    views_lock();
    enum back_end back_end = revoke_choose();
    views_unlock();
    error_inform("stats: back end: %s", back_end_name(back_end));
    error_inform("stats: blocks guarded: %zu", stats.guarded.allocated_blocks - stats.unrevoked);
    error_inform("stats: blocks unguarded: %zu",
                 stats.unguarded.allocated_blocks + stats.unrevoked);
    error_inform("stats: peak memory: %zu KiB", stats.peak_memory / KIB);
}
