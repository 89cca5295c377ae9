/* A thread's free unguarded slots. A slot with stacks first waits in the quarantine. Each class
 * then has a queue, whose front is taken only while enough stand behind. */
#ifndef DANGLE_HEAP_UNGUARDED_CACHE_H
#define DANGLE_HEAP_UNGUARDED_CACHE_H

#include "heap/unguarded/span.h"
#include "heap/usage.h"

#define QUEUE_CAPACITY 64

/* What the quarantines of all threads hold together, and the least that each does. dangle(1)
 * states these. */
#define QUARANTINE_BYTES (1 * MIB)
#define LEAST_QUARANTINE_BYTES (256 * KIB)

/* Enough for the smallest slots. */
#define QUARANTINE_CAPACITY (QUARANTINE_BYTES / (2 * MIN_ALIGNMENT))

struct queue {
    struct slot_item *items;
    uint32_t front, back;
    uint32_t reserve, limit; /* both 0 until the queue is first used */
};

struct slot_cache {
    struct queue queues[UNGUARDED_CLASSES];
    struct {
        char **starts;
        size_t front, back, bytes;
    } quarantine;
    /* What its threads have allocated and freed. Only the owner writes them. */
    _Atomic size_t allocated_blocks, allocated_bytes, freed_blocks, freed_bytes;
    TAILQ_ENTRY(slot_cache) all;
};

static inline uint32_t queue_length(const struct queue *queue)
{
    return queue->back - queue->front;
}

static inline struct slot_item *queue_at(const struct queue *queue, uint32_t position)
{
    return &queue->items[position % QUEUE_CAPACITY];
}

static ALWAYS_INLINE void add_as_only_writer(_Atomic size_t *count, size_t more)
{
    atomic_store_explicit(count, atomic_load_explicit(count, memory_order_relaxed) + more,
                          memory_order_relaxed);
}

/* For a thread that has no cache. */
void caches_count(struct usage change);

static ALWAYS_INLINE void cache_count_allocation(struct slot_cache *cache, size_t size)
{
    if (UNLIKELY(!cache)) {
        caches_count((struct usage){1, size, 1, size});
        return;
    }
    add_as_only_writer(&cache->allocated_blocks, 1);
    add_as_only_writer(&cache->allocated_bytes, size);
}

static ALWAYS_INLINE void cache_count_free(struct slot_cache *cache, size_t size)
{
    if (UNLIKELY(!cache)) {
        caches_count((struct usage){.live_blocks = SIZE_MAX, .live_bytes = -size});
        return;
    }
    add_as_only_writer(&cache->freed_blocks, 1);
    add_as_only_writer(&cache->freed_bytes, size);
}

/* NULL when out of memory. The functions below take that for a thread that has no cache. */
struct slot_cache *cache_adopt(void);

/* Keeps the cache for the next thread, so that its quarantine outlives this one. */
void cache_park(struct slot_cache *cache);

/* False when out of memory. */
bool cache_take(struct slot_cache *cache, unsigned class, struct slot_item *item);

/* For a slot that may be used again soon, and for one that has just been poisoned. */
void cache_put(struct slot_cache *cache, unsigned class, struct slot_item item);
void cache_quarantine(struct slot_cache *cache, const struct span *span, struct slot_item item);

/* Gives every slot back to its span. */
void cache_empty(struct slot_cache *cache);

/* Of all threads together. */
struct usage caches_usage(void);

#endif
