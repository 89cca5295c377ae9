/* Starting the heap and its threads, and the work that concerns all stores at once. */
#include "heap/upkeep.h"

#include "base/meta.h"
#include "base/settings.h"
#include "base/sys.h"
#include "heap/aliased/arena.h"
#include "heap/heap.h"
#include "heap/placement.h"
#include "heap/stores.h"
#include "heap/thread_state.h"
#include "heap/unguarded/cache.h"
#include "pages/limits.h"
#include "pages/region.h"
#include "quirks/thread_end.h"

#include <pthread.h>

/* Of slots, and as much again for their records. It costs only address space. */
#define MAPPED_AHEAD (1024 * MIB)

static void start_process(void)
{
    regions_lay_out();
    shapes_lay_out();
    limits_start();
    placement_start();
    snapshot_start();
}

/* Later destructors, and glibc itself, may still allocate: they do so without a cache. */
static void end_thread(void)
{
    thread_enter_heap();
    struct slot_cache *cache = this_thread.cache;
    this_thread.cache = NULL;
    this_thread.has_ended = true;
    if (cache)
        cache_park(cache);
    arena_leave(this_thread.arena);
    thread_leave_heap();
}

void heap_start_thread(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (this_thread.arena)
        return;
    pthread_once(&once, start_process);
    uint64_t rate = settings()->mode == MODE_SAMPLE ? (uint64_t)settings()->sample_rate : 0;
    this_thread.sample_below = rate ? UINT64_MAX / rate : 0;
    thread_reseed();
    this_thread.arena = arena_join();
    /* Now, because either may call malloc. */
    at_thread_end(THREAD_END_HEAP, end_thread);
    thread_self();
}

static void close_window(struct arena *arena)
{
    for (uintptr_t written = 1; written && thread_try_entering_heap();) {
        written = arena_close_window(arena);
        thread_leave_heap();
        if (written)
            misuse_written_in_window(written);
    }
}

void upkeep_close_filled_window(void)
{
    struct arena *arena = this_thread.filled_window;
    this_thread.filled_window = NULL;
    thread_leave_heap();
    close_window(arena);
    thread_enter_heap();
}

static void close_windows(void)
{
    for (size_t i = 0; i < ARENA_COUNT; i++)
        if (arenas[i].window.count > 0)
            close_window(&arenas[i]);
}

void heap_check_all(void)
{
    close_windows();
    misuse_check_all();
}

void heap_map_ahead(void)
{
    heap_start_thread();
    if (!thread_try_entering_heap())
        return;
    size_t size =
        (size_t)1 << floor_log2(min_size(MAPPED_AHEAD, sys_soft_limit(RLIMIT_AS) / 4) | 1);
    spans_keep_in_hand(size);
    meta_keep_in_hand(size);
    thread_leave_heap();
}

bool heap_trim(void)
{
    close_windows();
    if (!thread_try_entering_heap())
        return false;
    size_t before = usage_totals.memory;
    arenas_trim();
    spans_trim();
    thread_leave_heap();
    return usage_totals.memory < before;
}

static void unlock_stores(bool in_child)
{
    (void)in_child;
    stores_unlock();
}

const struct fork_hooks heap_windows_fork = {.prepare = close_windows};
const struct fork_hooks heap_stores_fork = {.prepare = stores_lock, .resume = unlock_stores};
