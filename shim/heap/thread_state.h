/* What each thread keeps for itself. All-zero is a thread that has not yet allocated. */
#ifndef DANGLE_HEAP_THREAD_STATE_H
#define DANGLE_HEAP_THREAD_STATE_H

#include "base/util.h"

#include <stdatomic.h>

#define DEFERRED_FREES 16

struct local {
    /* The cache, if mode=sample and the thread is outside the heap: one test admits the quick
     * path. It is NULL while that path runs, too. */
    struct unguarded_cache *quick;
    uint64_t random, sample_below;

    /* Set while the thread may hold one of our locks, so that a signal handler stays clear. */
    bool is_inside;
    bool has_ended;
    unsigned deferred_count;
    struct unguarded_cache *cache, *quick_when_outside;
    struct arena *arena;
    void *deferred[DEFERRED_FREES];
};

extern __thread struct local local;

static ALWAYS_INLINE void local_set_quick(struct unguarded_cache *cache)
{
    atomic_signal_fence(memory_order_seq_cst);
    local.quick = cache;
    atomic_signal_fence(memory_order_seq_cst);
}

/* Whether we are in a signal handler that interrupted this thread's own malloc or free. */
static inline bool thread_is_in_heap(void)
{
    return local.is_inside || local.quick != local.quick_when_outside;
}

static inline void thread_enter_heap(void)
{
    local.is_inside = true;
    local_set_quick(NULL);
}

static inline void thread_leave_heap(void)
{
    local_set_quick(local.quick_when_outside);
    local.is_inside = false;
}

static ALWAYS_INLINE uint64_t local_next_random(void)
{
    return local.random * 6364136223846793005U + 1442695040888963407U;
}

/* Only the high bits are good. */
static inline uint64_t local_random(void)
{
    return local.random = local_next_random();
}

/* Joins an arena, and arranges to leave it when the thread ends. */
void local_start(void);

/* Gives the thread a cache of unguarded slots, unless it has ended. */
struct unguarded_cache *local_cache(void);

void thread_reseed(void);

#endif
