/* A thread's free unguarded slots. A slot with stacks first waits in the quarantine. Each class
 * then has a queue, whose front is taken only while enough stand behind. */
#ifndef DANGLE_HEAP_UNGUARDED_CACHE_H
#define DANGLE_HEAP_UNGUARDED_CACHE_H

#include "heap/unguarded/span.h"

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
    _Atomic size_t allocations;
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

static inline void cache_count_allocation(struct slot_cache *cache)
{
    size_t count = atomic_load_explicit(&cache->allocations, memory_order_relaxed);
    atomic_store_explicit(&cache->allocations, count + 1, memory_order_relaxed);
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

/* By all threads, ever. */
size_t caches_count_allocations(void);

#endif
