/* The memory of unguarded blocks: private spans of equal slots, with no view. A span keeps its size
 * for good, so a slot's guard counter never starts again. */
#ifndef DANGLE_HEAP_SPAN_H
#define DANGLE_HEAP_SPAN_H

#include "base/lock.h"
#include "heap/block.h"
#include "heap/lane.h"

#include <sys/queue.h>

/* Sizes step by MIN_ALIGNMENT up to PLAIN_FINE_SIZES, then in quarters of a power of two. */
#define PLAIN_FINE_ORDER 8
#define PLAIN_FINE_SIZES ((size_t)1 << PLAIN_FINE_ORDER)
#define PLAIN_LARGEST_ORDER 20
#define PLAIN_LARGEST ((size_t)1 << PLAIN_LARGEST_ORDER)
#define PLAIN_FINE_CLASSES (PLAIN_FINE_SIZES / MIN_ALIGNMENT)
#define PLAIN_CLASSES (PLAIN_FINE_CLASSES + 4 * (PLAIN_LARGEST_ORDER - PLAIN_FINE_ORDER))

#define SPAN_GRANULE (64 * KIB)
#define SPANS_PER_LEAF ((size_t)4096)
#define SPAN_RECIPROCAL_BITS 40

enum plain_state {
    PLAIN_CLEAN, /* never used, or freed and then given back to the system */
    PLAIN_POISONED,
    PLAIN_LIVE,
};

struct plain_slot {
    uint32_t counter;
    uint32_t state : 2;
    uint32_t call : ALLOCATING_CALL_BITS;
    uint32_t size : PLAIN_LARGEST_ORDER + 7;
};

struct span {
    uintptr_t start;
    uint64_t reciprocal; /* of slot_size, to spare free a division */
    uint32_t slot_size, slot_count, class;
    uint32_t free_count; /* of slots that no thread has */
    bool is_resident;
    TAILQ_ENTRY(span) with_room;
    struct span *older;
    uint64_t first_b;
    uint64_t *free_bits;
    struct plain_slot slots[];
};

/* A free slot in a thread's hands. */
struct plain_item {
    char *bytes;
    struct plain_slot *slot;
};

/* Guards every span's free slots. */
extern struct lock span_lock;
extern struct span **span_leaves[PLAIN_LANE_SIZE / SPAN_GRANULE / SPANS_PER_LEAF];

/* The class with room for size bytes and a canary. size is less than PLAIN_LARGEST. */
static inline unsigned plain_class_of(size_t size)
{
    if (LIKELY(size < PLAIN_FINE_SIZES))
        return (unsigned)(size / MIN_ALIGNMENT);
    unsigned order = floor_log2(size);
    return (unsigned)(PLAIN_FINE_CLASSES + 4 * (order - PLAIN_FINE_ORDER) +
                      (size >> (order - 2)) % 4);
}

static inline size_t plain_class_size(unsigned class)
{
    if (LIKELY(class < PLAIN_FINE_CLASSES))
        return (class + 1) * MIN_ALIGNMENT;
    size_t coarse = class - PLAIN_FINE_CLASSES;
    return (5 + coarse % 4) << (coarse / 4 + PLAIN_FINE_ORDER - 2);
}

/* address is in LANE_PLAIN. Takes no lock. */
static inline struct span *span_at(uintptr_t address)
{
    size_t granule = (address - lanes[LANE_PLAIN].used.start) / SPAN_GRANULE;
    struct span **leaf = span_leaves[granule / SPANS_PER_LEAF];
    return LIKELY(leaf) ? leaf[granule % SPANS_PER_LEAF] : NULL;
}

static inline size_t span_index_of(const struct span *span, uintptr_t address)
{
    return (address - span->start) * span->reciprocal >> SPAN_RECIPROCAL_BITS;
}

/* Returns how many it took: fewer when out of memory. */
size_t spans_take(unsigned class, struct plain_item *items, size_t count);
void spans_give_back(const struct plain_item *items, size_t count);

/* Follow span->older from here to see them all. */
const struct span *spans_newest(void);

/* Gives the system the memory of every empty span. */
void spans_trim(void);

#endif
