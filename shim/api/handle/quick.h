/* Making and killing small blocks without a call or a lock, when there are no stacks to take. A
 * process with one thread uses the table itself; otherwise each thread uses its cache. */
#ifndef DANGLE_API_HANDLE_QUICK_H
#define DANGLE_API_HANDLE_QUICK_H

#include "api/handle/thread_cache.h"

#define LARGEST_QUICK_BLOCK LINEAR_LIMIT

static inline bool is_alone(void)
{
    return libc_is_single_threaded() && handle_table.stackless;
}

static inline bool is_quick_size(size_t size)
{
    return size - 1 < LARGEST_QUICK_BLOCK;
}

static ALWAYS_INLINE void zero_slot(uintptr_t address, size_t size)
{
    for (size_t offset = 0; offset < size; offset += GRAIN)
        __builtin_memset((char *)address + offset, 0, GRAIN);
}

static ALWAYS_INLINE bool make_quickly(size_t size, enum api_call call, dg_handle *h)
{
    if (!is_quick_size(size))
        return false;
    size_t bin = bin_for(size);
    struct opening opening = {.size = size,
                              .alignment = GRAIN,
                              .flags = PHASE_LIVE,
                              .birth = handle_event_from(STACK_NONE, call, THREAD_NONE)};
    if (thread_cache) {
        struct cache_bin *cached = &thread_cache[bin];
        if (UNLIKELY(cached->count == 0))
            return false;
        cached->count--;
        opening.placement.address = cached->blocks[cached->count].address;
        *h = cached->blocks[cached->count].next;
        zero_slot(opening.placement.address, size);
        entry_open(entry_at(index_of(*h)), *h, &opening);
    } else {
        if (!is_alone() || !handle_table.first_free || !span_bins[bin].open)
            return false;
        opening.placement = span_take_open(span_bins[bin].open);
        *h = table_open(&opening);
        zero_slot(opening.placement.address, size);
    }
    return true;
}

/* For a block that this thread has just made dying. False if the cache cannot take it. */
static ALWAYS_INLINE bool close_into_cache(struct entry *entry, dg_handle h)
{
    /* Asking the span for its bin would be one more load to wait for. */
    size_t size = atomic_load_explicit(&entry->size, memory_order_relaxed);
    if (UNLIKELY(!is_quick_size(size) || counter_of(h.bits) == LAST_COUNTER))
        return false;
    struct cache_bin *cached = &thread_cache[bin_for(size)];
    if (UNLIKELY(cached->count == CACHE_CAPACITY))
        return false;
    cached->blocks[cached->count++] = (struct cached_block){address_of(h), {h.bits + ONE_COUNT}};
    entry_close(entry, h, STATE_CACHED);
    return true;
}

enum quick_kill {
    KILL_DONE,
    KILL_CONDEMNED, /* the caller must close it */
    KILL_NOT_BEGUN
};

static ALWAYS_INLINE enum quick_kill kill_quickly(dg_handle h)
{
    if (index_of(h) >= table_count())
        return KILL_NOT_BEGUN;
    struct entry *entry = entry_at(index_of(h));
    /* A guess, so that the swap need not wait for a load. */
    uint64_t usual = (h.bits & KEY_MASK) | PHASE_LIVE | floor_log2(GRAIN) << ALIGNMENT_SHIFT;
    if (thread_cache) {
        /* Of all who kill, pin or move it at once, this lets only one through. */
        if (UNLIKELY(!atomic_compare_exchange_strong(&entry->state, &usual, usual | PHASE_DYING)))
            return KILL_NOT_BEGUN;
        return close_into_cache(entry, h) ? KILL_DONE : KILL_CONDEMNED;
    }
    if (atomic_load_explicit(&entry->state, memory_order_relaxed) != usual)
        return KILL_NOT_BEGUN;
    if (!is_alone() || !entry->span || span_would_empty(entry->span))
        return KILL_NOT_BEGUN;
    span_keep(entry->span, address_of(h));
    table_close(entry, h, handle_event_from(STACK_NONE, CALL_KILL, THREAD_NONE));
    return KILL_DONE;
}

#endif
