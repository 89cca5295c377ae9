/* What each thread keeps for the heap. All-zero is a thread that has not yet allocated. */
#ifndef DANGLE_HEAP_THREAD_STATE_H
#define DANGLE_HEAP_THREAD_STATE_H

#include "heap/owner.h"

#include <stdatomic.h>

#define DEFERRED_FREES 16

struct thread_state {
    /* Set while the thread may hold one of our locks, so that a signal handler stays clear. */
    bool is_inside;
    bool has_ended;
    unsigned deferred_count;
    struct slot_cache *cache;
    uint64_t random, sample_below;
    struct arena *arena;
    struct arena *filled_window; /* set by a free that leaves the window of this arena full */
    uintptr_t deferred[DEFERRED_FREES];
};

extern __thread struct thread_state this_thread;

static ALWAYS_INLINE void thread_enter_heap(void)
{
    this_thread.is_inside = true;
    atomic_signal_fence(memory_order_seq_cst);
}

static ALWAYS_INLINE void thread_leave_heap(void)
{
    atomic_signal_fence(memory_order_seq_cst);
    this_thread.is_inside = false;
}

/* False in a signal handler that interrupted this thread inside the heap. */
static ALWAYS_INLINE bool thread_try_entering_heap(void)
{
    if (UNLIKELY(this_thread.is_inside))
        return false;
    snapshot_settle();
    thread_enter_heap();
    return true;
}

/* Only the high bits are good. */
static ALWAYS_INLINE uint64_t thread_random(void)
{
    return this_thread.random = this_thread.random * 6364136223846793005U + 1442695040888963407U;
}

/* Whether mode=sample guards the block for which the last number was drawn. */
static ALWAYS_INLINE bool thread_is_sampling(void)
{
    return this_thread.random < this_thread.sample_below;
}

void thread_reseed(void);

#endif
