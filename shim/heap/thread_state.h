/* What each thread keeps for the heap. All-zero is a thread that has not yet allocated. */
#ifndef DANGLE_HEAP_THREAD_STATE_H
#define DANGLE_HEAP_THREAD_STATE_H

#include "base/util.h"

#include <stdatomic.h>

#define DEFERRED_FREES 16

struct thread_state {
    /* The cache, if blocks may go without stacks and the thread is outside the heap: one test
     * admits the quick path. It is NULL while that path runs, too. */
    struct slot_cache *quick;
    uint64_t random, sample_below;

    /* Set while the thread may hold one of our locks, so that a signal handler stays clear. */
    bool is_inside;
    bool has_ended;
    unsigned deferred_count;
    struct slot_cache *cache, *quick_when_outside;
    struct arena *arena;
    void *deferred[DEFERRED_FREES];
};

extern __thread struct thread_state this_thread;

static ALWAYS_INLINE void thread_set_quick(struct slot_cache *cache)
{
    atomic_signal_fence(memory_order_seq_cst);
    this_thread.quick = cache;
    atomic_signal_fence(memory_order_seq_cst);
}

/* Whether we are in a signal handler that interrupted this thread's own malloc or free. */
static inline bool thread_is_in_heap(void)
{
    return this_thread.is_inside || this_thread.quick != this_thread.quick_when_outside;
}

static inline void thread_enter_heap(void)
{
    this_thread.is_inside = true;
    thread_set_quick(NULL);
}

static inline void thread_leave_heap(void)
{
    thread_set_quick(this_thread.quick_when_outside);
    this_thread.is_inside = false;
}

static ALWAYS_INLINE uint64_t thread_next_random(void)
{
    return this_thread.random * 6364136223846793005U + 1442695040888963407U;
}

/* Only the high bits are good. */
static inline uint64_t thread_random(void)
{
    return this_thread.random = thread_next_random();
}

void thread_reseed(void);

#endif
