#include "heap/local.h"

#include "base/settings.h"
#include "base/sys.h"
#include "heap/arena.h"
#include "heap/plain.h"

#include <pthread.h>

__thread struct local local;

static pthread_key_t ending;
static bool has_key;

/* Later destructors, and glibc itself, may still allocate: they do so without a cache. */
static void end_thread(void *unused)
{
    (void)unused;
    local_enter();
    struct plain_cache *cache = local.cache;
    local.cache = local.quick_when_outside = NULL;
    local.has_ended = true;
    if (cache)
        plain_cache_destroy(cache);
    arena_leave(local.arena);
    local_leave();
}

static void create_key(void)
{
    has_key = pthread_key_create(&ending, end_thread) == 0;
}

void local_reseed(void)
{
    uint64_t thread = (uint64_t)SYS(gettid);
    local.random = hash_step(hash_step(sys_microseconds(), thread), (uintptr_t)&local);
}

void local_start(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    uint64_t rate = (uint64_t)settings()->sample_rate;
    local.sample_below = rate ? UINT64_MAX / rate : 0;
    local_reseed();
    local.arena = arena_join();
    pthread_once(&once, create_key);
    if (has_key)
        pthread_setspecific(ending, &local);
}

struct plain_cache *local_cache(void)
{
    if (!local.cache && !local.has_ended) {
        local.cache = plain_cache_create();
        if (settings()->mode == MODE_SAMPLE)
            local.quick_when_outside = local.cache;
    }
    return local.cache;
}
