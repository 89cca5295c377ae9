/* The memory of unguarded blocks: private spans of equal slots, with no view. A span keeps its size
 * for good, so a slot's guard counter never starts again. */
#ifndef DANGLE_HEAP_UNGUARDED_SPAN_H
#define DANGLE_HEAP_UNGUARDED_SPAN_H

#include "base/lock.h"
#include "heap/block.h"
#include "pages/region.h"

#include <sys/queue.h>

/* Sizes step by MIN_ALIGNMENT up to UNGUARDED_FINE_SIZES, then in quarters of a power of two. */
#define UNGUARDED_FINE_ORDER 8
#define UNGUARDED_FINE_SIZES ((size_t)1 << UNGUARDED_FINE_ORDER)
#define UNGUARDED_LARGEST_ORDER 20
#define UNGUARDED_LARGEST ((size_t)1 << UNGUARDED_LARGEST_ORDER)
#define UNGUARDED_FINE_CLASSES (UNGUARDED_FINE_SIZES / MIN_ALIGNMENT)
#define UNGUARDED_CLASSES                                                                          \
    (UNGUARDED_FINE_CLASSES + 4 * (UNGUARDED_LARGEST_ORDER - UNGUARDED_FINE_ORDER))

#define SPAN_GRANULE (64 * KIB)
#define SPANS_PER_LEAF ((size_t)4096)
#define SPAN_RECIPROCAL_BITS 40

enum unguarded_state {
    UNGUARDED_CLEAN, /* never used, or freed and then given back to the system */
    UNGUARDED_POISONED,
    UNGUARDED_LIVE,
};

struct unguarded_slot {
    uint32_t counter;
    uint32_t state : 2;
    uint32_t call : ALLOCATING_CALL_BITS;
    uint32_t size : UNGUARDED_LARGEST_ORDER + 7;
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
    struct unguarded_slot slots[];
};

/* A free slot in a thread's hands. */
struct unguarded_item {
    char *bytes;
    struct unguarded_slot *slot;
};

/* Guards every span's free slots. */
extern struct lock span_lock;
extern struct span **span_leaves[UNGUARDED_REGION_SIZE / SPAN_GRANULE / SPANS_PER_LEAF];

/* The class with room for size bytes and a canary. size is less than UNGUARDED_LARGEST. */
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
    struct span **leaf = span_leaves[granule / SPANS_PER_LEAF];
    return LIKELY(leaf) ? leaf[granule % SPANS_PER_LEAF] : NULL;
}

static inline size_t span_index_of(const struct span *span, uintptr_t address)
{
    return (address - span->start) * span->reciprocal >> SPAN_RECIPROCAL_BITS;
}

/* Returns how many it took: fewer when out of memory. */
size_t spans_take(unsigned class, struct unguarded_item *items, size_t count);
void spans_give_back(const struct unguarded_item *items, size_t count);

/* Follow span->older from here to see them all. */
const struct span *spans_newest(void);

/* Gives the system the memory of every empty span. */
void spans_trim(void);

#endif
