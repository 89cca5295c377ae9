#include "heap/thread_state.h"

#include "base/settings.h"
#include "base/sys.h"
#include "base/thread_end.h"
#include "heap/aliased/arena.h"
#include "heap/unguarded/unguarded.h"

__thread struct local local;

/* Later destructors, and glibc itself, may still allocate: they do so without a cache. */
static void end_thread(void)
{
    thread_enter_heap();
    struct unguarded_cache *cache = local.cache;
    local.cache = local.quick_when_outside = NULL;
    local.has_ended = true;
    if (cache)
        unguarded_cache_destroy(cache);
    arena_leave(local.arena);
    thread_leave_heap();
}

void thread_reseed(void)
{
    uint64_t thread = (uint64_t)SYS(gettid);
    local.random = hash_step(hash_step(sys_microseconds(), thread), (uintptr_t)&local);
}

void local_start(void)
{
    uint64_t rate = (uint64_t)settings()->sample_rate;
    local.sample_below = rate ? UINT64_MAX / rate : 0;
    thread_reseed();
    local.arena = arena_join();
    at_thread_end(THREAD_END_HEAP, end_thread);
}

struct unguarded_cache *local_cache(void)
{
    if (!local.cache && !local.has_ended) {
        local.cache = unguarded_cache_create();
        if (settings()->mode == MODE_SAMPLE)
            local.quick_when_outside = local.cache;
    }
    return local.cache;
}
