/* Unguarded blocks. Each thread keeps a queue of free slots per class and takes from its front
 * only while enough stand behind: the queue is both its cache and its quarantine. */
#ifndef DANGLE_HEAP_UNGUARDED_UNGUARDED_H
#define DANGLE_HEAP_UNGUARDED_UNGUARDED_H

#include "heap/pattern.h"
#include "heap/stats.h"
#include "heap/unguarded/span.h"

#include <string.h>

#define QUEUE_CAPACITY 64

/* How much of a freed block is poisoned. */
#define UNGUARDED_POISON_BYTES ((size_t)64)

/* Points into no region, so it cannot be taken for the poison of a guarded block. */
#define UNGUARDED_POISON (CPU_KERNEL_HALF | (uintptr_t)0xdead0000)

struct queue {
    struct unguarded_item *items;
    uint32_t front, back;
    uint32_t quarantine, limit; /* both 0 until the queue is first used */
};

struct unguarded_cache {
    struct queue queues[UNGUARDED_CLASSES];
    size_t allocations;
    LIST_ENTRY(unguarded_cache) all;
};

typedef uint64_t word_pair __attribute__((vector_size(16), may_alias));
typedef uint64_t loose_word __attribute__((aligned(1), may_alias));

/* The canary is the first word of the slack, or if that is shorter, the end of the slot's last. */
static inline loose_word *unguarded_canary_word(char *bytes, size_t size, size_t slot_size)
{
    return (loose_word *)(bytes + min_size(size, slot_size - sizeof(uint64_t)));
}

static inline bool unguarded_canary_is_intact(char *bytes, size_t size, size_t slot_size)
{
    size_t block_bytes = sizeof(uint64_t) - min_size(slot_size - size, sizeof(uint64_t));
    return (*unguarded_canary_word(bytes, size, slot_size) ^ CANARY_WORD) >> block_bytes * 8 == 0;
}

/* The pairs of words that hold poison. They overlap in a short slot, which spares a loop. */
#define EACH_POISON_PAIR(action, bytes, slot_size)                                                 \
    do {                                                                                           \
        size_t last = min_size(slot_size, UNGUARDED_POISON_BYTES) - sizeof(word_pair);             \
        action(*(word_pair *)(bytes));                                                             \
        action(*(word_pair *)((bytes) + min_size(last, sizeof(word_pair))));                       \
        action(*(word_pair *)((bytes) + min_size(last, 2 * sizeof(word_pair))));                   \
        action(*(word_pair *)((bytes) + last));                                                    \
    } while (0)

_Static_assert(UNGUARDED_POISON_BYTES == 4 * sizeof(word_pair),
               "EACH_POISON_PAIR covers the poison");

static ALWAYS_INLINE bool unguarded_poison_is_intact(struct unguarded_item item, size_t slot_size)
{
    word_pair changed = {0};
#define COMPARE(pair) (changed |= (pair) ^ UNGUARDED_POISON)
    if (LIKELY(item.slot->state == UNGUARDED_POISONED))
        EACH_POISON_PAIR(COMPARE, item.bytes, slot_size);
#undef COMPARE
    return (changed[0] | changed[1]) == 0;
}

static ALWAYS_INLINE void unguarded_fill(char *bytes, size_t slot_size, uint64_t word)
{
#define FILL(pair) ((pair) = (word_pair){word, word})
    EACH_POISON_PAIR(FILL, bytes, slot_size);
#undef FILL
}

static ALWAYS_INLINE void unguarded_bring_to_life(struct unguarded_item item, size_t size,
                                                  size_t slot_size, enum call call)
{
    /* Left there, poison would make the owner's uninitialised pointers look dangling. */
    unguarded_fill(item.bytes, slot_size, 0);
    *unguarded_canary_word(item.bytes, size, slot_size) = CANARY_WORD;
    *item.slot = (struct unguarded_slot){item.slot->counter, UNGUARDED_LIVE, call, (uint32_t)size};
}

static ALWAYS_INLINE void unguarded_put_to_death(struct unguarded_item item, size_t slot_size)
{
    item.slot->counter++;
    item.slot->state = UNGUARDED_POISONED;
    unguarded_fill(item.bytes, slot_size, UNGUARDED_POISON);
}

static inline uint32_t queue_length(const struct queue *queue)
{
    return queue->back - queue->front;
}

static inline struct unguarded_item *queue_at(const struct queue *queue, uint32_t position)
{
    return &queue->items[position % QUEUE_CAPACITY];
}

/* NULL if there is anything more to do than take a slot. size is less than UNGUARDED_LARGEST. */
static ALWAYS_INLINE char *unguarded_allocate_quickly(struct unguarded_cache *cache, size_t size,
                                                      enum call call)
{
    unsigned class = unguarded_class_of(size);
    size_t slot_size = unguarded_class_size(class);
    struct queue *queue = &cache->queues[class];
    if (UNLIKELY(queue_length(queue) <= queue->quarantine))
        return NULL;
    struct unguarded_item item = *queue_at(queue, queue->front);
    if (UNLIKELY(!unguarded_poison_is_intact(item, slot_size)))
        return NULL;
    queue->front++;
    cache->allocations++;
    unguarded_bring_to_life(item, size, slot_size, call);
    return item.bytes;
}

/* The slot of the live, undamaged block that starts at address, which is in REGION_UNGUARDED; or
 * NULL. */
static ALWAYS_INLINE struct unguarded_slot *unguarded_sound_slot(uintptr_t address,
                                                                 struct span **found)
{
    struct span *span = *found = span_at(address);
    if (UNLIKELY(!span))
        return NULL;
    size_t index = span_index_of(span, address);
    if (UNLIKELY(index >= span->slot_count || span->start + index * span->slot_size != address))
        return NULL;
    struct unguarded_slot *slot = &span->slots[index];
    return LIKELY(slot->state == UNGUARDED_LIVE &&
                  unguarded_canary_is_intact((char *)address, slot->size, span->slot_size))
               ? slot
               : NULL;
}

/* False, with nothing done, if the queue has no room. */
static ALWAYS_INLINE bool unguarded_free_quickly(struct unguarded_cache *cache,
                                                 const struct span *span,
                                                 struct unguarded_item item)
{
    struct queue *queue = &cache->queues[span->class];
    if (UNLIKELY(queue_length(queue) >= queue->limit))
        return false;
    *queue_at(queue, queue->back++) = item;
    unguarded_put_to_death(item, span->slot_size);
    return true;
}

/* NULL when out of memory. A thread without a cache goes straight to the spans. */
struct unguarded_cache *unguarded_cache_create(void);
void unguarded_cache_destroy(struct unguarded_cache *cache);

bool unguarded_can_hold(size_t size, size_t alignment);

/* The caller sets block's size and allocation. If the slot was written to while it was free, sets
 * *written to that address and *victim to the block that had been there. */
bool unguarded_allocate(struct unguarded_cache *cache, size_t alignment, struct block *block,
                        uintptr_t *written, struct block *victim);

/* As their arena_ namesakes, for an address in REGION_UNGUARDED. */
void unguarded_find(uintptr_t address, struct block *block);
bool unguarded_free(struct unguarded_cache *cache, uintptr_t address, size_t *damage,
                    struct block *block);

/* With other threads stopped. */
void unguarded_visit(block_visitor *visit, void *context);

/* Counts the live blocks one by one. */
struct usage unguarded_usage(void);

#endif
