#include "heap/unguarded/cache.h"

#include "base/meta.h"

/* What a thread may hold of one class. */
#define QUEUE_BYTES (128 * KIB)
#define SHORTEST_QUEUE 2
#define MOST_PARKED 8

#define ITEMS_SIZE (QUEUE_CAPACITY * sizeof(struct slot_item))
#define STARTS_SIZE (QUARANTINE_CAPACITY * sizeof(char *))

/* Under span_lock. The parked ones come first, the longest parked last of them. */
static TAILQ_HEAD(, slot_cache) caches = TAILQ_HEAD_INITIALIZER(caches);
static size_t in_use, parked;
static struct usage usage_without_cache;

static _Atomic size_t quarantine_limit;

static void count_in_use(int change)
{
    in_use += (size_t)change;
    quarantine_limit = max_size(QUARANTINE_BYTES / max_size(in_use, 1), LEAST_QUARANTINE_BYTES);
}

struct slot_cache *cache_adopt(void)
{
    lock_acquire(&span_lock);
    struct slot_cache *cache = parked ? TAILQ_FIRST(&caches) : meta_alloc(sizeof *cache);
    if (parked) {
        parked--;
        TAILQ_REMOVE(&caches, cache, all);
    }
    if (cache) {
        TAILQ_INSERT_TAIL(&caches, cache, all);
        count_in_use(1);
    }
    lock_release(&span_lock);
    return cache;
}

static struct usage usage_of(const struct slot_cache *cache)
{
    size_t freed_blocks = cache->freed_blocks;
    size_t freed_bytes = cache->freed_bytes;
    size_t blocks = cache->allocated_blocks;
    size_t bytes = cache->allocated_bytes;
    return (struct usage){blocks, bytes, blocks - freed_blocks, bytes - freed_bytes};
}

void cache_park(struct slot_cache *cache)
{
    lock_acquire(&span_lock);
    TAILQ_REMOVE(&caches, cache, all);
    TAILQ_INSERT_HEAD(&caches, cache, all);
    count_in_use(-1);
    struct slot_cache *oldest = NULL;
    if (++parked > MOST_PARKED) {
        oldest = cache;
        for (size_t i = 0; i < MOST_PARKED; i++)
            oldest = TAILQ_NEXT(oldest, all);
        TAILQ_REMOVE(&caches, oldest, all);
        usage_without_cache = usage_sum(usage_without_cache, usage_of(oldest));
        parked--;
    }
    lock_release(&span_lock);
    if (!oldest)
        return;
    cache_empty(oldest);
    for (size_t class = 0; class < UNGUARDED_CLASSES; class ++)
        meta_free(oldest->queues[class].items, ITEMS_SIZE);
    meta_free(oldest->quarantine.starts, STARTS_SIZE);
    meta_free(oldest, sizeof *oldest);
}

static void give_back_oldest(struct queue *queue, size_t count)
{
    while (count > 0) {
        size_t run = min_size(count, QUEUE_CAPACITY - queue->front % QUEUE_CAPACITY);
        spans_give_back(queue_at(queue, queue->front), run);
        queue->front += (uint32_t)run;
        count -= run;
    }
}

static struct queue *queue_of(struct slot_cache *cache, unsigned class)
{
    struct queue *queue = cache ? &cache->queues[class] : NULL;
    if (!queue || LIKELY(queue->items))
        return queue;
    queue->items = meta_alloc(ITEMS_SIZE);
    if (!queue->items)
        return NULL;
    size_t fitting = QUEUE_BYTES / unguarded_class_size(class);
    queue->limit = (uint32_t)min_size(max_size(fitting, SHORTEST_QUEUE), QUEUE_CAPACITY);
    /* A slot with stacks has done its waiting. */
    queue->reserve = slots_have_stacks ? 0 : (uint32_t)max_size(queue->limit / 4U, 1);
    return queue;
}

bool cache_take(struct slot_cache *cache, unsigned class, struct slot_item *item)
{
    struct queue *queue = queue_of(cache, class);
    if (!queue)
        return spans_take(class, item, 1) > 0;
    /* Slots from the spans go to the front, ahead of those that were freed lately. */
    if (queue_length(queue) <= queue->reserve) {
        struct slot_item items[QUEUE_CAPACITY / 2];
        size_t count = spans_take(class, items, queue->limit / 2U);
        while (count > 0)
            *queue_at(queue, --queue->front) = items[--count];
    }
    if (queue_length(queue) == 0)
        return false;
    *item = *queue_at(queue, queue->front++);
    return true;
}

void cache_put(struct slot_cache *cache, unsigned class, struct slot_item item)
{
    struct queue *queue = queue_of(cache, class);
    if (UNLIKELY(!queue)) {
        spans_give_back(&(struct slot_item){item.start, item.slot}, 1);
        return;
    }
    if (UNLIKELY(queue_length(queue) >= queue->limit))
        give_back_oldest(queue, queue->limit / 2U);
    *queue_at(queue, queue->back++) = item;
}

static inline void release_oldest(struct slot_cache *cache)
{
    char *start = cache->quarantine.starts[cache->quarantine.front++ % QUARANTINE_CAPACITY];
    const struct span *span = span_at((uintptr_t)start);
    cache->quarantine.bytes -= span->slot_size;
    cache_put(cache, span->class, span_item(span, span_index_of(span, (uintptr_t)start)));
}

void cache_quarantine(struct slot_cache *cache, const struct span *span, struct slot_item item)
{
    if (UNLIKELY(cache && !cache->quarantine.starts))
        cache->quarantine.starts = meta_alloc(STARTS_SIZE);
    if (UNLIKELY(!cache || !cache->quarantine.starts)) {
        cache_put(cache, span->class, item);
        return;
    }
    /* Making room afterwards would let one big block push out all the others and itself. */
    size_t limit = atomic_load_explicit(&quarantine_limit, memory_order_relaxed);
    while (cache->quarantine.bytes >= limit)
        release_oldest(cache);
    cache->quarantine.starts[cache->quarantine.back++ % QUARANTINE_CAPACITY] = item.start;
    cache->quarantine.bytes += span->slot_size;
}

void cache_empty(struct slot_cache *cache)
{
    while (cache && cache->quarantine.bytes > 0)
        release_oldest(cache);
    for (size_t class = 0; cache && class < UNGUARDED_CLASSES; class ++)
        give_back_oldest(&cache->queues[class], queue_length(&cache->queues[class]));
}

void caches_count(struct usage change)
{
    lock_acquire(&span_lock);
    usage_without_cache = usage_sum(usage_without_cache, change);
    lock_release(&span_lock);
}

struct usage caches_usage(void)
{
    lock_acquire(&span_lock);
    struct usage total = usage_without_cache;
    const struct slot_cache *cache = NULL;
    TAILQ_FOREACH (cache, &caches, all)
        total = usage_sum(total, usage_of(cache));
    lock_release(&span_lock);
    /* One thread's count of a free may have been read, and not another's of the allocation. */
    if (total.live_blocks > PTRDIFF_MAX || total.live_bytes > PTRDIFF_MAX)
        total.live_blocks = total.live_bytes = 0;
    return total;
}
