/* Making and killing small blocks without a call or a lock, when there are no stacks to take. */
#ifndef DANGLE_HANDLE_QUICK_H
#define DANGLE_HANDLE_QUICK_H

#include "handle/span.h"

#define LARGEST_QUICK_BLOCK LINEAR_LIMIT

static inline bool may_be_quick(void)
{
    return libc_is_single_threaded() && handle_table.stackless;
}

static ALWAYS_INLINE bool make_quickly(size_t size, enum call call, dg_handle *h)
{
    if (!may_be_quick() || size - 1 >= LARGEST_QUICK_BLOCK || !handle_table.first_free)
        return false;
    struct span *span = span_bins[bin_for(size)].open;
    if (!span)
        return false;
    struct opening opening = {.placement = span_take_open(span),
                              .size = size,
                              .alignment = GRAIN,
                              .flags = PHASE_LIVE,
                              .birth = deed_from(STACK_NONE, call, THREAD_NONE)};
    *h = table_open(&opening);
    for (size_t offset = 0; offset < size; offset += GRAIN)
        __builtin_memset((char *)opening.placement.address + offset, 0, GRAIN);
    return true;
}

static ALWAYS_INLINE bool kill_quickly(dg_handle h)
{
    if (!may_be_quick() || index_of(h) >= table_count())
        return false;
    struct entry *entry = entry_at(index_of(h));
    uint64_t state = atomic_load_explicit(&entry->state, memory_order_relaxed);
    if ((state & ~(uint64_t)ALIGNMENT_MASK) != ((h.bits & KEY_MASK) | PHASE_LIVE))
        return false;
    struct span *span = entry->span;
    if (!span || span_would_empty(span))
        return false;
    span_keep(span, address_of(h));
    table_close(entry, h, deed_from(STACK_NONE, CALL_KILL, THREAD_NONE));
    return true;
}

#endif
