/* The memory of unguarded blocks: private spans of equal slots, with no view. A span keeps its size
 * for good, so a slot's guard counter never starts again. */
#ifndef DANGLE_HEAP_UNGUARDED_SPAN_H
#define DANGLE_HEAP_UNGUARDED_SPAN_H

#include "base/lock.h"
#include "heap/unguarded/slot.h"

#include <sys/queue.h>

/* Sizes step by MIN_ALIGNMENT up to UNGUARDED_FINE_SIZES, then in quarters of a power of two. */
#define UNGUARDED_FINE_ORDER 8
#define UNGUARDED_FINE_SIZES ((size_t)1 << UNGUARDED_FINE_ORDER)
#define UNGUARDED_LARGEST ((size_t)1 << UNGUARDED_LARGEST_ORDER)
#define UNGUARDED_FINE_CLASSES (UNGUARDED_FINE_SIZES / MIN_ALIGNMENT)
#define UNGUARDED_CLASSES                                                                          \
    (UNGUARDED_FINE_CLASSES + 4 * (UNGUARDED_LARGEST_ORDER - UNGUARDED_FINE_ORDER))

#define SPAN_GRANULE (64 * KIB)
#define SPANS_PER_LEAF ((size_t)4096)
#define SPAN_RECIPROCAL_BITS 40

struct span {
    uintptr_t start;     /* of the first slot */
    uint64_t reciprocal; /* of slot_size, to spare free a division */
    uint32_t slot_size, slot_count, record_size, class;
    uint32_t free_count; /* of slots that no thread has */
    bool is_resident;
    TAILQ_ENTRY(span) with_room;
    struct span *older;
    uint64_t first_b;
    uint64_t *free_bits;
    uint64_t records[];
};

/* Whether the slots keep their stacks. Set before the first span is made. */
extern bool slots_have_stacks;

/* Guards every span's free slots. */
extern struct lock span_lock;
extern struct span **span_leaves[UNGUARDED_REGION_SIZE / SPAN_GRANULE / SPANS_PER_LEAF];

/* The class with room for size bytes and one more. size is less than UNGUARDED_LARGEST. */
static inline unsigned unguarded_class_of(size_t size)
{
    if (LIKELY(size < UNGUARDED_FINE_SIZES))
        return (unsigned)(size / MIN_ALIGNMENT);
    unsigned order = floor_log2(size);
    return (unsigned)(UNGUARDED_FINE_CLASSES + 4 * (order - UNGUARDED_FINE_ORDER) +
                      (size >> (order - 2)) % 4);
}

static inline size_t unguarded_class_size(unsigned class)
{
    if (LIKELY(class < UNGUARDED_FINE_CLASSES))
        return (class + 1) * MIN_ALIGNMENT;
    size_t coarse = class - UNGUARDED_FINE_CLASSES;
    return (5 + coarse % 4) << (coarse / 4 + UNGUARDED_FINE_ORDER - 2);
}

/* address is in REGION_UNGUARDED. Takes no lock. */
static inline struct span *span_at(uintptr_t address)
{
    size_t granule = (address - regions[REGION_UNGUARDED].used.start) / SPAN_GRANULE;
    struct span **leaf = __atomic_load_n(&span_leaves[granule / SPANS_PER_LEAF], __ATOMIC_ACQUIRE);
    return LIKELY(leaf) ? __atomic_load_n(&leaf[granule % SPANS_PER_LEAF], __ATOMIC_ACQUIRE) : NULL;
}

/* At least slot_count if address is in no slot. */
static inline size_t span_index_of(const struct span *span, uintptr_t address)
{
    return (address - span->start) * span->reciprocal >> SPAN_RECIPROCAL_BITS;
}

static inline struct slot_item span_item(const struct span *span, size_t index)
{
    return (struct slot_item){
        (char *)span->start + index * span->slot_size,
        (struct unguarded_slot *)((char *)span->records + index * span->record_size)};
}

struct range span_range(const struct span *span);

/* Returns how many it took: fewer when out of memory. */
size_t spans_take(unsigned class, struct slot_item *items, size_t count);
void spans_give_back(const struct slot_item *items, size_t count);

/* Tries to have so much mapped for spans that are yet to be made. */
void spans_keep_in_hand(size_t size);

/* Follow span->older from here to see them all. */
const struct span *spans_newest(void);

/* Gives the system the memory of every empty span. */
void spans_trim(void);

#endif
