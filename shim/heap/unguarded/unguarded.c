#include "heap/unguarded/unguarded.h"

#include "base/meta.h"
#include "trace/unwinder.h"

/* What a thread may hold of one class. */
#define QUEUE_BYTES (128 * KIB)
#define SHORTEST_QUEUE 2

#define ITEMS_SIZE (QUEUE_CAPACITY * sizeof(struct unguarded_item))

/* Under span_lock. */
static LIST_HEAD(, unguarded_cache) caches;
static _Atomic size_t uncached_allocations;

struct unguarded_cache *unguarded_cache_create(void)
{
    struct unguarded_cache *cache = meta_alloc(sizeof *cache);
    if (cache) {
        lock_acquire(&span_lock);
        LIST_INSERT_HEAD(&caches, cache, all);
        lock_release(&span_lock);
    }
    return cache;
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

void unguarded_cache_destroy(struct unguarded_cache *cache)
{
    for (struct queue *queue = cache->queues; queue < cache->queues + UNGUARDED_CLASSES; queue++) {
        give_back_oldest(queue, queue_length(queue));
        meta_free(queue->items, ITEMS_SIZE);
    }
    lock_acquire(&span_lock);
    LIST_REMOVE(cache, all);
    uncached_allocations += cache->allocations;
    lock_release(&span_lock);
    meta_free(cache, sizeof *cache);
}

static struct queue *queue_of(struct unguarded_cache *cache, unsigned class)
{
    struct queue *queue = cache ? &cache->queues[class] : NULL;
    if (!queue || queue->items)
        return queue;
    queue->items = meta_alloc(ITEMS_SIZE);
    if (!queue->items)
        return NULL;
    size_t fitting = QUEUE_BYTES / unguarded_class_size(class);
    queue->limit = (uint32_t)min_size(max_size(fitting, SHORTEST_QUEUE), QUEUE_CAPACITY);
    queue->quarantine = (uint32_t)max_size(queue->limit / 4U, 1);
    return queue;
}

/* Slots from the spans go to the front, ahead of the quarantined ones. */
static bool take(struct queue *queue, unsigned class, struct unguarded_item *item)
{
    if (queue_length(queue) <= queue->quarantine) {
        struct unguarded_item items[QUEUE_CAPACITY / 2];
        size_t count = spans_take(class, items, queue->limit / 2U);
        while (count > 0)
            *queue_at(queue, --queue->front) = items[--count];
    }
    if (queue_length(queue) == 0)
        return false;
    *item = *queue_at(queue, queue->front++);
    return true;
}

static unsigned aligned_class(size_t size, size_t alignment)
{
    unsigned class = unguarded_class_of(size);
    while (class < UNGUARDED_CLASSES && unguarded_class_size(class) % alignment != 0)
        class ++;
    return class;
}

bool unguarded_can_hold(size_t size, size_t alignment)
{
    return size < UNGUARDED_LARGEST && alignment <= SPAN_GRANULE;
}

static void describe(const struct span *span, size_t index, struct block *block)
{
    struct unguarded_slot slot = span->slots[index];
    bool is_live = slot.state == UNGUARDED_LIVE;
    uintptr_t address = span->start + index * span->slot_size;
    *block = (struct block){.state = is_live ? BLOCK_LIVE : BLOCK_FREED,
                            .address = address,
                            .bytes = (char *)address,
                            .size = slot.size,
                            .slack = span->slot_size - slot.size,
                            .b = span->first_b + index,
                            .counter = slot.counter - !is_live,
                            .allocation.call = slot.call};
    if (slot.state == UNGUARDED_CLEAN && slot.counter == 0)
        *block = (struct block){.state = BLOCK_NONE};
}

void unguarded_find(uintptr_t address, struct block *block)
{
    const struct span *span = span_at(address);
    size_t index = span ? span_index_of(span, address) : 0;
    if (span && index < span->slot_count)
        describe(span, index, block);
    else
        *block = (struct block){.state = BLOCK_NONE};
}

bool unguarded_allocate(struct unguarded_cache *cache, size_t alignment, struct block *block,
                        uintptr_t *written, struct block *victim)
{
    unsigned class = aligned_class(block->size, alignment);
    size_t slot_size = unguarded_class_size(class);
    struct queue *queue = queue_of(cache, class);
    struct unguarded_item item;
    if (queue ? !take(queue, class, &item) : spans_take(class, &item, 1) == 0)
        return false;
    if (cache)
        cache->allocations++;
    else if (!unwinder_is_loading)
        uncached_allocations++;

    uintptr_t address = (uintptr_t)item.bytes;
    if (!unguarded_poison_is_intact(item, slot_size)) {
        size_t length = min_size(slot_size, UNGUARDED_POISON_BYTES);
        *written = address + poison_damage(item.bytes, length, UNGUARDED_POISON);
        unguarded_find(address, victim);
    }
    unguarded_bring_to_life(item, block->size, slot_size, block->allocation.call);
    unguarded_find(address, block);
    return true;
}

bool unguarded_free(struct unguarded_cache *cache, uintptr_t address, size_t *damage,
                    struct block *block)
{
    unguarded_find(address, block);
    if (block->state != BLOCK_LIVE || block->address != address)
        return false;
    *damage = canary_damage(block);

    struct span *span = span_at(address);
    struct unguarded_item item = {block->bytes, &span->slots[block->b - span->first_b]};
    struct queue *queue = queue_of(cache, span->class);
    if (queue && queue_length(queue) >= queue->limit)
        give_back_oldest(queue, queue->limit / 2U);
    if (!queue || !unguarded_free_quickly(cache, span, item)) {
        unguarded_put_to_death(item, span->slot_size);
        spans_give_back(&item, 1);
    }
    return true;
}

void unguarded_visit(block_visitor *visit, void *context)
{
    struct block block;
    for (const struct span *span = spans_newest(); span; span = span->older) {
        for (size_t index = 0; index < span->slot_count; index++) {
            if (span->slots[index].state == UNGUARDED_LIVE) {
                describe(span, index, &block);
                visit(&block, context);
            }
        }
    }
}

static void count_block(const struct block *block, void *context)
{
    struct usage *usage = context;
    usage->live_blocks++;
    usage->live_bytes += block->size;
}

struct usage unguarded_usage(void)
{
    struct usage usage = {0};
    unguarded_visit(count_block, &usage);
    lock_acquire(&span_lock);
    usage.allocated_blocks = uncached_allocations;
    const struct unguarded_cache *cache = NULL;
    LIST_FOREACH (cache, &caches, all)
        usage.allocated_blocks += cache->allocations;
    lock_release(&span_lock);
    return usage;
}
