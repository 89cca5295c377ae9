#include "api/handle/handle_span.h"

#include "api/handle/reservation.h"
#include "base/meta.h"
#include "base/wordmap.h"

#define MAX_IDLE (64 * MIB / SPAN_SIZE)

struct span_bin span_bins[BIN_COUNT];

/* The memory of spans that emptied, for any bin to use. */
static uintptr_t idle[MAX_IDLE];
static size_t idle_count;

/* By the multiple of SPAN_SIZE that each includes. */
static struct wordmap by_address;

static uint64_t key_of(uintptr_t base)
{
    return align_up(base, SPAN_SIZE);
}

struct handle_span *span_around(uintptr_t address)
{
    const uint64_t keys[] = {align_down(address, SPAN_SIZE), key_of(address + 1)};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const struct wordmap_entry *item = keys[i] ? wordmap_find(&by_address, keys[i]) : NULL;
        struct handle_span *span = item ? (struct handle_span *)item->value : NULL;
        if (span && address - span->base < (size_t)span->capacity * span->slot_size)
            return span;
    }
    return NULL;
}

static size_t slot_size_of(size_t bin)
{
    if (bin < LINEAR_BINS)
        return (bin + 1) * GRAIN;
    size_t steps = bin - LINEAR_BINS;
    size_t power = LINEAR_LIMIT << (steps >> STEPS_LOG2);
    return power + (steps % (1U << STEPS_LOG2) + 1) * (power >> STEPS_LOG2);
}

static size_t record_size(size_t capacity)
{
    return sizeof(struct handle_span) + align_up(capacity, 2) * sizeof(uint16_t) +
           capacity * sizeof(entry_index);
}

static struct handle_span *create(size_t bin)
{
    uint32_t slot_size = (uint32_t)slot_size_of(bin);
    uint32_t capacity = SPAN_SIZE / slot_size;
    struct handle_span *span = meta_alloc(record_size(capacity));
    if (!span)
        return NULL;
    span->base = idle_count ? idle[--idle_count] : extent_map(SPAN_SIZE, GRAIN);
    if (!span->base || !wordmap_insert(&by_address, key_of(span->base), (uintptr_t)span)) {
        if (span->base)
            extent_unmap(span->base, SPAN_SIZE);
        meta_free(span, record_size(capacity));
        return NULL;
    }
    span->entries = (entry_index *)&span->free[align_up(capacity, 2)];
    span->capacity = capacity;
    span->slot_size = slot_size;
    span->bin = (uint32_t)bin;
    for (size_t slot = capacity; slot-- > 0;)
        span_push(span, span->base + slot * slot_size);
    return span;
}

/* Returns the memory that it had. */
static uintptr_t forget(struct handle_span *span)
{
    uintptr_t base = span->base;
    wordmap_remove(&by_address, wordmap_find(&by_address, key_of(base)));
    meta_free(span, record_size(span->capacity));
    return base;
}

struct handle_place span_take(size_t bin)
{
    struct handle_span *span = span_bins[bin].open;
    if (!span) {
        span = span_bins[bin].spare ? span_bins[bin].spare : create(bin);
        if (!span)
            return (struct handle_place){0};
        span_bins[bin].spare = NULL;
        span_link(span);
    }
    return span_take_open(span);
}

void span_give(struct handle_place slot)
{
    struct handle_span *span = slot.span;
    bool empties = span_would_empty(span);
    span_keep(span, slot.address);
    if (!empties)
        return;
    span_unlink(span);
    if (!span_bins[span->bin].spare)
        span_bins[span->bin].spare = span;
    else if (idle_count < MAX_IDLE)
        idle[idle_count++] = forget(span);
    else
        extent_unmap(forget(span), SPAN_SIZE);
}

static size_t give_back(uintptr_t base)
{
    size_t bytes = extent_discard((struct range){base, base + SPAN_SIZE});
    extent_unmap(base, SPAN_SIZE);
    return bytes;
}

size_t span_destroy(struct handle_span *span)
{
    return give_back(forget(span));
}

size_t span_release_spares(void)
{
    size_t bytes = 0;
    for (struct span_bin *bin = span_bins; bin < span_bins + BIN_COUNT; bin++) {
        bytes += bin->spare ? span_destroy(bin->spare) : 0;
        bin->spare = NULL;
    }
    while (idle_count > 0)
        bytes += give_back(idle[--idle_count]);
    return bytes;
}
