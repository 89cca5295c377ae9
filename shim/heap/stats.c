/* The figures behind the stats option and mallinfo2. */
#include "heap/heap.h"

#include "heap/aliased/arena.h"
#include "heap/fenced/fenced.h"
#include "heap/paths.h"
#include "heap/unguarded/unguarded.h"
#include "pages/revoke.h"
#include "report/error.h"

struct heap_stats heap_stats(void)
{
    struct heap_stats stats = {.unguarded = unguarded_store.usage(),
                               .unrevoked = usage_totals.unrevoked,
                               .memory = usage_totals.memory,
                               .peak_memory = usage_totals.peak_memory};
    stats.fenced = fenced_store.usage();
    stats.large = fenced_usage_of_large();
    stats.guarded = usage_sum(aliased_store.usage(), stats.fenced);
    return stats;
}

static void print_share(const char *of, size_t part, size_t whole)
{
    size_t hundredths = whole ? part * 10000 / whole : 10000;
    error_inform("stats: share of %s guarded: %zu.%02zu%% (%zu of %zu)", of, hundredths / 100,
                 hundredths % 100, part, whole);
}

void heap_print_stats(void)
{
    struct heap_stats stats = heap_stats();
    size_t guarded = stats.guarded.allocated_blocks - stats.unrevoked;
    size_t unguarded = stats.unguarded.allocated_blocks + stats.unrevoked;
    views_lock();
    enum back_end back_end = revoke_choose();
    views_unlock();
    error_inform("stats: back end: %s", back_end_name(back_end));
    error_inform("stats: blocks guarded: %zu", guarded);
    error_inform("stats: blocks unguarded: %zu", unguarded);
    error_inform("stats: blocks fenced: %zu", stats.fenced.allocated_blocks);
    print_share("blocks", guarded, guarded + unguarded);
    if (slots_have_stacks) {
        struct pair_counts pairs = paths_count_pairs();
        print_share("paths", pairs.guarded, pairs.seen);
    }
    error_inform("stats: peak memory: %zu KiB", stats.peak_memory / KIB);
}
