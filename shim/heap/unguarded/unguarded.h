/* The store of unguarded blocks: private slots that never trap, and show misuse by their patterns.
 * `has_stacks` is always slots_have_stacks: a constant there makes the inline paths shorter. */
#ifndef DANGLE_HEAP_UNGUARDED_UNGUARDED_H
#define DANGLE_HEAP_UNGUARDED_UNGUARDED_H

#include "heap/unguarded/cache.h"
#include "heap/usage.h"

#define PREFETCH_DISTANCE 3

/* UNGUARDED_CLASSES if the store cannot hold such a block. */
static inline unsigned unguarded_class_for(size_t size, size_t alignment, bool has_stacks)
{
    if (UNLIKELY(size >= UNGUARDED_LARGEST || alignment > SPAN_GRANULE))
        return UNGUARDED_CLASSES;
    /* Whoever asks for whole pages may go on to madvise or mprotect them. */
    if (UNLIKELY(alignment > MIN_ALIGNMENT) && alignment >= page_size())
        size = align_up(size, page_size());
    size_t need =
        slot_need(max_size(size, slot_lead(has_stacks)), alignment, slot_lead(has_stacks));
    return LIKELY(need < UNGUARDED_LARGEST) ? unguarded_class_of(need) : UNGUARDED_CLASSES;
}

/* NULL if there is anything more to do than take a slot from the thread's cache. */
static ALWAYS_INLINE char *unguarded_allocate_quickly(struct slot_cache *cache, size_t size,
                                                      struct heap_event allocation, bool has_stacks)
{
    unsigned class = unguarded_class_for(size, MIN_ALIGNMENT, has_stacks);
    struct queue *queue = &cache->queues[class];
    if (UNLIKELY(class == UNGUARDED_CLASSES || queue_length(queue) <= queue->reserve))
        return NULL;
    struct slot_item item = *queue_at(queue, queue->front);
    union slot_status status = slot_status(item.slot);
    char *bytes = item.start + slot_lead(has_stacks);
    if (LIKELY(slot_is_plainly(status, SLOT_POISONED) &&
               slot_holds_poison(bytes, slot_poison_length(status.size, has_stacks))))
        slot_wipe(item.slot, status, bytes, has_stacks);
    else if (status.state != SLOT_CLEAN)
        return NULL;
    /* It has waited in the quarantine for long enough to have left the CPU's cache. */
    if (has_stacks && queue_length(queue) > PREFETCH_DISTANCE) {
        __builtin_prefetch(queue_at(queue, queue->front + PREFETCH_DISTANCE)->start, 1);
        __builtin_prefetch(queue_at(queue, queue->front + PREFETCH_DISTANCE)->slot, 1);
    }
    queue->front++;
    cache_count_allocation(cache);
    return slot_allocate(item, status, unguarded_class_size(class), size, MIN_ALIGNMENT, allocation,
                         has_stacks);
}

struct live_slot {
    const struct span *span;
    char *start;
    struct unguarded_slot *slot;
    union slot_status status;
};

/* Whether a live, undamaged block of the usual alignment that fits the call and the size starts at
 * bytes, which is in REGION_UNGUARDED. */
static ALWAYS_INLINE bool unguarded_is_sound(char *bytes, enum call call, size_t size,
                                             struct live_slot *found, bool has_stacks)
{
    const struct span *span = found->span = span_at((uintptr_t)bytes);
    size_t index = LIKELY(span) ? span_index_of(span, (uintptr_t)bytes) : 0;
    if (UNLIKELY(!span || index >= span->slot_count))
        return false;
    found->start = span_item(span, index).start;
    found->slot = span_item(span, index).slot;
    union slot_status status = found->status = slot_status(found->slot);
    return LIKELY(
        slot_is_plainly(status, SLOT_LIVE) && found->start + slot_lead(has_stacks) == bytes &&
        calls_match(status.call, call) && (size == SIZE_UNSTATED || size == status.size) &&
        slot_canaries_are_intact(bytes, status.size, found->start + span->slot_size, has_stacks));
}

static ALWAYS_INLINE void unguarded_free_slot(struct slot_cache *cache,
                                              const struct live_slot *found, char *bytes,
                                              struct heap_event free, bool has_stacks)
{
    slot_free(found->slot, found->status, bytes, free, has_stacks);
    struct slot_item item = {found->start, found->slot};
    struct queue *queue = cache ? &cache->queues[found->span->class] : NULL;
    if (has_stacks)
        cache_quarantine(cache, found->span, item);
    else if (LIKELY(queue && queue_length(queue) < queue->limit))
        *queue_at(queue, queue->back++) = item;
    else
        cache_put(cache, found->span->class, item);
}

/* As heap_room, for an address in REGION_UNGUARDED. */
static inline size_t unguarded_room(uintptr_t address)
{
    const struct span *span = span_at(address);
    size_t index = LIKELY(span) ? span_index_of(span, address) : 0;
    if (UNLIKELY(!span || index >= span->slot_count))
        return 0;
    struct slot_item item = span_item(span, index);
    union slot_status status = slot_status(item.slot);
    uintptr_t start = (uintptr_t)slot_block(item.start, status, slots_have_stacks);
    return LIKELY(status.state == SLOT_LIVE) ? room_in(start, status.size, address) : 0;
}

/* NULL if the store cannot hold it or is out of memory; or if the slot that is next in turn was
 * written to while it was free, and then *damaged is the address of its block. */
char *unguarded_allocate(struct slot_cache *cache, struct request request, uintptr_t *damaged);

/* False if the block is not live any more. */
bool unguarded_free(struct slot_cache *cache, const struct block *block, struct heap_event free);

/* As their namesakes in stores.h, for an address in REGION_UNGUARDED. */
void unguarded_find(uintptr_t address, struct block *block);
bool unguarded_step(struct block *block, enum direction direction);
void unguarded_skip_checks(uintptr_t address, enum skip_checks skip_checks);

/* The block that has, or had, the poison that pointer was made from. */
bool unguarded_find_by_poison(uintptr_t pointer, struct block *block);

/* The live blocks. Other threads must be stopped for the list to be whole. */
void unguarded_visit(block_visitor *visit, void *context);

/* With span_lock: the blocks, live or freed, whose patterns are damaged. Threads may run. */
void unguarded_visit_damaged(block_visitor *visit, void *context);

/* Counts the live blocks one by one. */
struct usage unguarded_usage(void);

#endif
