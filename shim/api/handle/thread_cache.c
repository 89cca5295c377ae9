#include "api/handle/thread_cache.h"

#include "api/handle/host.h"
#include "base/meta.h"
#include "quirks/thread_end.h"

#define CACHE_SIZE (LINEAR_BINS * sizeof(struct cache_bin))

__thread struct cache_bin *thread_cache;

/* A thread that has ended must not get another from a later destructor. */
static __thread bool has_started;

static void give_back(struct cache_bin *bin, size_t kept)
{
    while (bin->count > kept) {
        struct cached_block block = bin->blocks[--bin->count];
        struct entry *entry = entry_at(index_of(block.next));
        span_give((struct handle_place){block.address, entry->span});
        table_give(entry, index_of(block.next), (struct handle_event){0});
        atomic_store_explicit(&entry->state, block.next.bits & KEY_MASK, memory_order_relaxed);
    }
}

void thread_cache_make_room(size_t bin)
{
    if (thread_cache[bin].count == CACHE_CAPACITY)
        give_back(&thread_cache[bin], CACHE_CAPACITY / 2);
}

void thread_cache_empty(void)
{
    for (size_t bin = 0; thread_cache && bin < LINEAR_BINS; bin++)
        give_back(&thread_cache[bin], 0);
}

/* Taking a run at a time keeps two threads' entries and slots off each other's cache lines. */
void thread_cache_fill(size_t bin)
{
    struct cache_bin *cached = &thread_cache[bin];
    while (cached->count < CACHE_CAPACITY / 2 && table_has_room()) {
        struct handle_place slot = span_take(bin);
        if (!slot.address)
            break;
        table_publish(TAG_PLAIN);
        entry_index b = table_take();
        struct entry *entry = entry_at(b);
        atomic_store_explicit(&entry->state, state_at(b) | STATE_CACHED, memory_order_relaxed);
        entry->span = slot.span;
        *span_entry_of(slot) = b;
        cached->blocks[cached->count++] = (struct cached_block){slot.address, handle_at(b)};
    }
    /* Entries and slots go out in rising order. */
    for (size_t low = 0, high = cached->count; low + 1 < high; low++, high--) {
        struct cached_block lower = cached->blocks[low];
        cached->blocks[low] = cached->blocks[high - 1];
        cached->blocks[high - 1] = lower;
    }
}

static void finish(void)
{
    table_lock();
    thread_cache_empty();
    meta_free(thread_cache, CACHE_SIZE);
    table_unlock();
    thread_cache = NULL;
    call_sites_end();
}

bool thread_cache_start(void)
{
    /* ThreadSanitizer learns the order of kills from hints that the quick way leaves out. */
    if (has_started || hint_is_wanted() || host())
        return thread_cache != NULL;
    has_started = true;
    at_thread_end(THREAD_END_HANDLES, finish);
    call_sites_start();
    thread_cache = call_sites ? meta_alloc(CACHE_SIZE) : NULL;
    return thread_cache != NULL;
}
