/* The store of unguarded blocks: private slots that never trap, and show misuse by their patterns.
 * `has_stacks` is always slots_have_stacks: a constant there makes the inline paths shorter. */
#ifndef DANGLE_HEAP_UNGUARDED_UNGUARDED_H
#define DANGLE_HEAP_UNGUARDED_UNGUARDED_H

#include "heap/store.h"
#include "heap/thread_state.h"
#include "heap/unguarded/cache.h"

#define PREFETCH_DISTANCE 3

extern const struct store unguarded_store;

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

/* Adopts one if need be. NULL for a thread that has ended, or has not been started. */
struct slot_cache *unguarded_own_cache(void);

/* NULL if there is anything more to do than take a slot from the thread's cache. */
static ALWAYS_INLINE char *unguarded_allocate_cached(struct request request, bool has_stacks)
{
    struct slot_cache *cache = this_thread.cache;
    unsigned class = unguarded_class_for(request.size, MIN_ALIGNMENT, has_stacks);
    if (UNLIKELY(!cache || request.alignment > MIN_ALIGNMENT || class == UNGUARDED_CLASSES))
        return NULL;
    struct queue *queue = &cache->queues[class];
    if (UNLIKELY(queue_length(queue) <= queue->reserve))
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
    cache_count_allocation(cache, request.size);
    return slot_allocate(item, status, unguarded_class_size(class), request.size, request.alignment,
                         request.allocation, has_stacks);
}

struct live_slot {
    const struct span *span;
    char *start, *bytes;
    struct unguarded_slot *slot;
    union slot_status status;
};

/* Takes the block, if one starts at address that is live, undamaged, of the usual alignment and
 * just as the claim says. */
static ALWAYS_INLINE bool unguarded_take_if_plain(uintptr_t address, struct claim claim,
                                                  struct live_slot *found, bool has_stacks)
{
    const struct span *span = region_has(REGION_UNGUARDED, address) ? span_at(address) : NULL;
    size_t index = LIKELY(span) ? span_index_of(span, address) : 0;
    if (UNLIKELY(!span || index >= span->slot_count || claim.alignment))
        return false;
    struct slot_item item = span_item(span, index);
    union slot_status status = slot_status(item.slot);
    char *bytes = (char *)address;
    *found = (struct live_slot){span, item.start, bytes, item.slot, status};
    return LIKELY(
        slot_is_plainly(status, SLOT_LIVE) && item.start + slot_lead(has_stacks) == bytes &&
        calls_match(status.call, claim.call) &&
        (claim.size == SIZE_UNSTATED || claim.size == status.size) &&
        slot_canaries_are_intact(bytes, status.size, item.start + span->slot_size, has_stacks) &&
        slot_take(item.slot, status));
}

/* Of a slot that this thread has taken. */
static ALWAYS_INLINE void unguarded_free_slot(const struct live_slot *found, struct heap_event free,
                                              bool has_stacks)
{
    struct slot_cache *cache =
        LIKELY(this_thread.cache) ? this_thread.cache : unguarded_own_cache();
    cache_count_free(cache, found->status.size);
    slot_free(found->slot, found->status, found->bytes, free, has_stacks);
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
    return LIKELY(slot_is_live(status)) ? room_in(start, status.size, address) : 0;
}

/* NULL if the store cannot hold it or is out of memory; or if the slot that is next in turn was
 * written to while it was free, and then *damaged is the address of its block. */
char *unguarded_allocate(struct request request, uintptr_t *damaged);

/* The block that has, or had, the poison that pointer was made from. */
bool unguarded_find_by_poison(uintptr_t pointer, struct block *block);

/* With span_lock: the blocks, live or freed, whose patterns are damaged. Threads may run. */
void unguarded_visit_damaged(block_visitor *visit, void *context);

#endif
