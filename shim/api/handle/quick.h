/* Making and killing small blocks without a call or a lock, from the thread's cache. pc is the
 * return address of the program's call. */
#ifndef DANGLE_API_HANDLE_QUICK_H
#define DANGLE_API_HANDLE_QUICK_H

#include "api/handle/kill_history.h"
#include "api/handle/thread_cache.h"

#define LARGEST_QUICK_BLOCK LINEAR_LIMIT

#define CALLER_PC() ((uintptr_t)__builtin_return_address(0))

static inline bool is_quick_size(size_t size)
{
    return size - 1 < LARGEST_QUICK_BLOCK;
}

static ALWAYS_INLINE void zero_slot(uintptr_t address, size_t size)
{
    for (size_t offset = 0; offset < size; offset += GRAIN)
        __builtin_memset((char *)address + offset, 0, GRAIN);
}

/* Sets the opening's address. The bin has a block. */
static ALWAYS_INLINE dg_handle open_from_cache(struct cache_bin *cached, struct opening *opening)
{
    cached->count--;
    opening->placement.address = cached->blocks[cached->count].address;
    dg_handle h = cached->blocks[cached->count].next;
    zero_slot(opening->placement.address, opening->size);
    entry_open(entry_at(index_of(h)), h, opening);
    return h;
}

/* flags has the phase. */
static ALWAYS_INLINE bool make_quickly(size_t size, uint32_t flags, uintptr_t pc,
                                       enum api_call call, dg_handle *h)
{
    if (!is_quick_size(size) || !thread_cache)
        return false;
    struct cache_bin *cached = &thread_cache[bin_for(size)];
    struct opening opening = {.size = size, .alignment = GRAIN, .flags = flags};
    if (UNLIKELY(cached->count == 0 || !handle_event_quickly(pc, call, &opening.birth)))
        return false;
    *h = open_from_cache(cached, &opening);
    return true;
}

/* Whether it is a block of the heap that nothing else depends on. */
static inline bool is_usual(uint64_t state, uint32_t phase)
{
    return ((uint32_t)state & ~(STATE_OBJECT | STATE_FIXED)) ==
           (phase | floor_log2(GRAIN) << ALIGNMENT_SHIFT);
}

/* Makes h dying if it is such a block. Of all who kill, pin or
 * move it at once, only one gets through. Returns the state that it had, or 0. */
static ALWAYS_INLINE uint64_t condemn_quickly(dg_handle h, uintptr_t pc, enum api_call call,
                                              struct handle_event *death)
{
    uint64_t state = state_of(h);
    return is_usual(state, PHASE_LIVE) && thread_cache && handle_event_quickly(pc, call, death) &&
                   entry_change(h, state, state | PHASE_DYING)
               ? state
               : 0;
}

/* For such a block that this thread has condemned. False if the cache cannot take it. */
static ALWAYS_INLINE bool close_into_cache(dg_handle h, struct handle_event death, uint64_t time)
{
    /* Asking the span for its bin would be one more load to wait for. */
    size_t size = size_of(h);
    if (UNLIKELY(!is_quick_size(size) || counter_of(h.bits) == LAST_COUNTER))
        return false;
    struct cache_bin *cached = &thread_cache[bin_for(size)];
    if (UNLIKELY(cached->count == CACHE_CAPACITY))
        return false;
    cached->blocks[cached->count++] = (struct cached_block){address_of(h), {h.bits + ONE_COUNT}};
    kill_history_add(h, death, time);
    entry_close(entry_at(index_of(h)), h, STATE_CACHED);
    return true;
}

#endif
