/* The heap's small blocks: spans of equal slots, a bin of spans for each size. Nothing of ours is
 * kept among the slots. Callers hold the table lock. */
#ifndef DANGLE_API_HANDLE_HANDLE_SPAN_H
#define DANGLE_API_HANDLE_HANDLE_SPAN_H

#include "api/handle/table.h"

#define GRAIN _Alignof(max_align_t)
#define SPAN_SIZE (256 * KIB)
#define SPAN_GRAINS (SPAN_SIZE / GRAIN)

/* Slot sizes rise by a grain up to LINEAR_LIMIT, and then by a quarter of each power of two. */
#define LINEAR_LOG2 8
#define LARGEST_SLOT_LOG2 17
#define STEPS_LOG2 2
#define LINEAR_LIMIT ((size_t)1 << LINEAR_LOG2)
#define LARGEST_SLOT ((size_t)1 << LARGEST_SLOT_LOG2)
#define LINEAR_BINS (LINEAR_LIMIT / GRAIN)
#define BIN_COUNT (LINEAR_BINS + ((LARGEST_SLOT_LOG2 - LINEAR_LOG2) << STEPS_LOG2))

struct handle_span {
    uintptr_t base;
    uint32_t free_count, capacity;
    struct handle_span *next, *previous; /* in its bin, unless it is full */
    uint32_t slot_size, bin;
    struct packing *packing; /* only during compaction */
    entry_index *entries;    /* that each slot has, or last had */
    uint16_t free[];         /* a stack of offsets, in grains */
};
_Static_assert(SPAN_GRAINS - 1 <= UINT16_MAX, "an offset fits");

struct span_bin {
    struct handle_span *open;
    struct handle_span *spare; /* empty, so that a heap at the edge of a span does not thrash */
};

extern struct span_bin span_bins[BIN_COUNT] __attribute__((visibility("hidden")));

/* size is from 1 to LARGEST_SLOT. */
static inline size_t bin_for(size_t size)
{
    if (size <= LINEAR_LIMIT)
        return (size - 1) / GRAIN;
    unsigned order = floor_log2(size - 1);
    size_t step = ((size - 1) >> (order - STEPS_LOG2)) - (1U << STEPS_LOG2);
    return LINEAR_BINS + ((order - LINEAR_LOG2) << STEPS_LOG2) + step;
}

static inline entry_index *span_entry_of(struct handle_place slot)
{
    return &slot.span->entries[(uint32_t)(slot.address - slot.span->base) / slot.span->slot_size];
}

/* The span that has a slot at address, or NULL. */
struct handle_span *span_around(uintptr_t address);

static inline void span_link(struct handle_span *span)
{
    struct span_bin *bin = &span_bins[span->bin];
    span->previous = NULL;
    span->next = bin->open;
    if (span->next)
        span->next->previous = span;
    bin->open = span;
}

static inline void span_unlink(struct handle_span *span)
{
    if (span->next)
        span->next->previous = span->previous;
    *(span->previous ? &span->previous->next : &span_bins[span->bin].open) = span->next;
}

static inline void span_push(struct handle_span *span, uintptr_t address)
{
    span->free[span->free_count++] = (uint16_t)((address - span->base) / GRAIN);
}

static inline struct handle_place span_take_open(struct handle_span *span)
{
    if (--span->free_count == 0)
        span_unlink(span);
    return (struct handle_place){span->base + span->free[span->free_count] * GRAIN, span};
}

/* Frees a slot, and leaves the span in its bin. */
static inline void span_keep(struct handle_span *span, uintptr_t address)
{
    if (span->free_count == 0)
        span_link(span);
    span_push(span, address);
}

/* Whether freeing a slot would leave it empty, and its bin with another to use. */
static inline bool span_would_empty(const struct handle_span *span)
{
    return span->free_count + 1 == span->capacity && (span->next || span->previous);
}
_Static_assert(SPAN_SIZE >= 2 * LARGEST_SLOT, "a span that is about to empty is in its bin");

/* The slot is not zeroed. Its address is 0 on failure. */
struct handle_place span_take(size_t bin);
void span_give(struct handle_place slot);

/* Both give the memory of empty spans to the system, and return how many bytes that was. */
size_t span_destroy(struct handle_span *span);
size_t span_release_spares(void);

#endif
