#include "heap/heap.h"

#include "base/fork_steps.h"
#include "base/meta.h"
#include "base/settings.h"
#include "base/sys.h"
#include "base/thread_end.h"
#include "heap/aliased/arena.h"
#include "heap/aliased/snapshot.h"
#include "heap/emergency.h"
#include "heap/misuse.h"
#include "heap/mlockall.h"
#include "heap/paths.h"
#include "heap/placement.h"
#include "pages/limits.h"

#include <pthread.h>

/* So many frees from each stack count as rare: they go in the history's longer-lived log, and
 * trap at once even in mode=fast. Of the rest, one in FAST_SAMPLE_RATE does. */
#define RARE_FREES 8
#define FAST_SAMPLE_RATE 128

/* A realloc of a block this large, by no more than this part of it, is a small step. Moving the
 * block for each would take quadratic time. */
#define LEAST_STEPPED (16 * KIB)
#define SMALL_STEP_DIVISOR 64

/* Of slots, and as much again for their records. It costs only address space. */
#define MAPPED_AHEAD (1024 * MIB)

static void close_windows(void);

static void unlock_after_fork(bool in_child)
{
    (void)in_child;
    stores_unlock();
}

static void start_process(void)
{
    static const struct fork_hooks window = {.prepare = close_windows};
    static const struct fork_hooks stores = {.prepare = stores_lock, .resume = unlock_after_fork};
    regions_lay_out();
    shapes_lay_out();
    limits_start();
    placement_start();
    snapshot_start();
    fork_register(FORK_WINDOW, &window);
    fork_register(FORK_HEAP, &stores);
}

/* Later destructors, and glibc itself, may still allocate: they do so without a cache. */
static void end_thread(void)
{
    thread_enter_heap();
    struct slot_cache *cache = this_thread.cache;
    this_thread.cache = this_thread.quick_when_outside = NULL;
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

/* False in a signal handler that interrupted us. */
static inline bool enter(void)
{
    if (UNLIKELY(thread_is_in_heap()))
        return false;
    if (UNLIKELY(!this_thread.arena))
        heap_start_thread();
    snapshot_settle();
    thread_enter_heap();
    return true;
}

/* NULL for a thread that has ended. */
static struct slot_cache *own_cache(void)
{
    if (UNLIKELY(!this_thread.cache) && !this_thread.has_ended) {
        this_thread.cache = cache_adopt();
        if (!slots_have_stacks)
            this_thread.quick_when_outside = this_thread.cache;
    }
    return this_thread.cache;
}

static inline struct heap_event take_event(enum call call, bool with_stack,
                                           const struct frame *caller)
{
    if (!with_stack)
        return heap_event_make(STACK_NONE, THREAD_NONE, call);
    return heap_event_make(stack_capture(caller, (unsigned)settings()->depth), thread_self(), call);
}

static struct freeing freeing_of(const struct block *block, struct heap_event free)
{
    const struct policy_path *origin = &path_of(block->allocation.stack)->policy;
    _Atomic uint8_t *frees = &path_of(free.stack)->frees;
    bool is_rare = *frees < RARE_FREES && (*frees)++ < RARE_FREES;
    bool is_early = block->is_chosen && origin->fenced <= RARE_FREES;
    return (struct freeing){.event = free,
                            .log = is_rare || is_early ? HISTORY_RARE : HISTORY_COMMON,
                            .may_wait = settings()->mode == MODE_FAST && !is_rare &&
                                        thread_random() > UINT64_MAX / FAST_SAMPLE_RATE};
}

static inline bool is_sampled(void)
{
    return this_thread.random < this_thread.sample_below;
}

/* Draws the new block's random number, and takes its stack if it may need one. */
static ALWAYS_INLINE struct heap_event begin_block(size_t size, enum call call, bool needs_stack,
                                                   const struct frame *caller)
{
    thread_random();
    return take_event(call,
                      needs_stack || slots_have_stacks || is_sampled() || size >= UNGUARDED_LARGEST,
                      caller);
}

/* What nearly every block of mode=adaptive comes to. Leaves the heap, unless it returns NULL for
 * "ask fill_order". */
static ALWAYS_INLINE char *place_unchosen(size_t size, struct heap_event allocation)
{
    if (!placement_is_by_chance || !this_thread.cache ||
        policy_draw(&path_of(allocation.stack)->policy, (uint32_t)(this_thread.random >> 32)))
        return NULL;
    char *bytes = unguarded_allocate_quickly(this_thread.cache, size, allocation, true);
    if (LIKELY(bytes))
        thread_leave_heap();
    return bytes;
}

/* Leaves the heap. */
static NOINLINE struct placed fill_order(const struct order *order)
{
    for (bool has_made_room = false;;) {
        struct placed placed = place_block(order, own_cache());
        thread_leave_heap();
        if (placed.damaged)
            misuse_damaged(placed.damaged, NULL, NULL);
        else if (placed.bytes || has_made_room || !(has_made_room = mlockall_make_room()))
            return placed;
        thread_enter_heap();
    }
}

void *heap_allocate(size_t size, size_t alignment, enum call call, const struct frame *caller)
{
    if (UNLIKELY(size > PTRDIFF_MAX))
        return NULL;
    if (UNLIKELY(!enter()))
        return emergency_allocate(size, max_size(alignment, MIN_ALIGNMENT));
    struct heap_event allocation = begin_block(size, call, false, caller);
    struct placed placed = {.bytes = alignment <= MIN_ALIGNMENT ? place_unchosen(size, allocation)
                                                                : NULL};
    if (!placed.bytes)
        placed =
            fill_order(&(struct order){{size, alignment, allocation}, .is_sampled = is_sampled()});
    if (call == CALL_CALLOC && placed.bytes && !placed.is_zeroed)
        memset(placed.bytes, 0, size);
    return placed.bytes;
}

static void close_window(struct arena *arena)
{
    for (uintptr_t written = 1; written && enter();) {
        written = arena_close_window(arena);
        thread_leave_heap();
        if (written)
            misuse_written_in_window(written);
    }
}

static void close_windows(void)
{
    for (size_t i = 0; i < ARENA_COUNT; i++)
        if (arenas[i].window.count > 0)
            close_window(&arenas[i]);
}

/* Of a live block that the program is about to give up. */
static void inspect(const struct block *block, struct claim claim, const struct frame *caller)
{
    if (UNLIKELY(!claim_fits(claim, block)))
        misuse_wrong_claim(block, claim, caller);
    misuse_check_canaries(block, claim.call, caller);
}

/* The caller has entered; this leaves. */
static void release(const struct block *block, struct heap_event free, const struct frame *caller)
{
    struct arena *full = NULL;
    bool freed = !block->guarded ? unguarded_free(own_cache(), block, free)
                 : region_has(REGION_FENCED, block->address)
                     ? fenced_free(block->address, freeing_of(block, free))
                     : arena_free(block->address, freeing_of(block, free), &full);
    if (LIKELY(freed))
        placement_note_free(block, free.stack);
    thread_leave_heap();
    if (UNLIKELY(!freed))
        misuse_cannot_free(block->address, free.call, caller);
    if (full)
        close_window(full);
}

static NOINLINE void free_any_block(uintptr_t address, struct claim claim,
                                    const struct frame *caller)
{
    struct block block;
    heap_find(address, &block);
    if (UNLIKELY(block.state != BLOCK_LIVE || block.address != address)) {
        if (!emergency_free(address))
            misuse_cannot_free(address, claim.call, caller);
        return;
    }
    inspect(&block, claim, caller);
    enter();
    release(&block, take_event(claim.call, slots_have_stacks || block.guarded, caller), caller);
}

/* What nearly every free of mode=adaptive comes to. */
static ALWAYS_INLINE bool free_unchosen(char *bytes, const struct claim *claim,
                                        const struct frame *caller)
{
    struct live_slot found;
    if (!placement_is_by_chance || !region_has(REGION_UNGUARDED, (uintptr_t)bytes) ||
        claim->alignment || !unguarded_is_sound(bytes, claim->call, claim->size, &found, true) ||
        !enter())
        return false;
    struct heap_event free = take_event(claim->call, true, caller);
    paths_note_free(found.slot->events[0].stack, free.stack, false);
    unguarded_free_slot(own_cache(), &found, bytes, free, true);
    thread_leave_heap();
    return true;
}

void heap_free(void *pointer, const struct claim *claim, const struct frame *caller)
{
    uintptr_t address = cpu_untag((uintptr_t)pointer);
    if (UNLIKELY(thread_is_in_heap())) {
        if (!emergency_free(address) && this_thread.deferred_count < DEFERRED_FREES)
            this_thread.deferred[this_thread.deferred_count++] = (void *)address;
        return;
    }
    if (!free_unchosen((char *)address, claim, caller))
        free_any_block(address, *claim, caller);
    while (UNLIKELY(this_thread.deferred_count > 0))
        free_any_block((uintptr_t)this_thread.deferred[--this_thread.deferred_count],
                       (struct claim){CALL_UNCHECKED, SIZE_UNSTATED, 0}, &(struct frame){0});
}

static bool size_of_live(uintptr_t address, size_t *size)
{
    struct block block;
    heap_find(address, &block);
    if (block.state != BLOCK_LIVE || block.address != address)
        return emergency_size(address, size);
    *size = block.size;
    return true;
}

static const struct claim realloc_claim = {CALL_REALLOC, SIZE_UNSTATED, 0};

/* For a signal handler that interrupted us, its blocks, and a pointer that is no live block. */
static NOINLINE void *reallocate_unusual(uintptr_t address, size_t size, const struct frame *caller)
{
    size_t old_size = 0;
    bool is_block = size_of_live(address, &old_size);
    if (!is_block)
        misuse_cannot_free(address, CALL_REALLOC, caller);
    void *moved = heap_allocate(size, 0, is_block ? CALL_REALLOC : CALL_CALLOC, caller);
    if (moved && is_block) {
        memcpy(moved, (const char *)address, min_size(size, old_size));
        heap_free((void *)address, &realloc_claim, caller);
    }
    return moved;
}

static bool is_small_step(size_t from, size_t to)
{
    return from >= LEAST_STEPPED &&
           max_size(from, to) - min_size(from, to) <= from / SMALL_STEP_DIVISOR;
}

void *heap_reallocate_quickly(void *pointer, size_t size)
{
    struct live_slot found;
    if (!this_thread.quick || !region_has(REGION_UNGUARDED, (uintptr_t)pointer) ||
        !unguarded_is_sound(pointer, CALL_REALLOC, SIZE_UNSTATED, &found, false) ||
        is_small_step(found.status.size, size))
        return NULL;
    void *moved = heap_allocate_quickly(size, CALL_REALLOC);
    if (moved) {
        memcpy(moved, pointer, min_size(size, found.status.size));
        if (!heap_free_quickly(pointer, CALL_REALLOC, SIZE_UNSTATED))
            heap_free(pointer, &realloc_claim, &(struct frame){0});
    }
    return moved;
}

void *heap_reallocate(void *pointer, size_t size, const struct frame *caller)
{
    if (size > PTRDIFF_MAX)
        return NULL;
    uintptr_t address = cpu_untag((uintptr_t)pointer);
    struct block old;
    heap_find(address, &old);
    if (UNLIKELY(old.state != BLOCK_LIVE || old.address != address || thread_is_in_heap()))
        return reallocate_unusual(address, size, caller);
    inspect(&old, realloc_claim, caller);

    bool is_fenced = region_has(REGION_FENCED, address);
    struct order order = {.request.size = size};
    if (is_small_step(old.size, size))
        order.small_steps =
            (uint8_t)min_size((is_fenced ? fenced_small_steps(address) : 0) + 1U, UINT8_MAX);
    enter();
    struct heap_event event =
        begin_block(size, CALL_REALLOC, old.guarded || order.small_steps, caller);
    order.request.allocation = event;
    order.is_sampled = is_sampled();
    if (is_fenced && order.small_steps && fenced_resize(address, order.request)) {
        thread_leave_heap();
        return old.bytes;
    }
    if (is_fenced && min_size(old.size, size) >= FENCED_LARGE) {
        order.movable = address;
        order.freeing = freeing_of(&old, event);
    }
    struct placed placed = {.bytes = order.small_steps ? NULL : place_unchosen(size, event)};
    if (!placed.bytes)
        placed = fill_order(&order);
    if (!placed.bytes)
        return NULL;
    if (!placed.was_moved)
        memcpy(placed.bytes, old.bytes, min_size(size, old.size));
    thread_enter_heap();
    if (placed.was_moved) {
        placement_note_free(&old, event.stack);
        thread_leave_heap();
    } else {
        release(&old, event, caller);
    }
    return placed.bytes;
}

size_t heap_usable_size(void *pointer, const struct frame *caller)
{
    size_t size = 0;
    uintptr_t address = cpu_untag((uintptr_t)pointer);
    if (!size_of_live(address, &size))
        misuse_check_use(address, ACCESS_NONE, "malloc_usable_size", caller);
    return size;
}

void heap_check_all(void)
{
    close_windows();
    misuse_check_all();
}

void heap_map_ahead(void)
{
    if (!enter())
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
    if (!enter())
        return false;
    size_t before = usage_totals.memory;
    arenas_trim();
    spans_trim();
    thread_leave_heap();
    return usage_totals.memory < before;
}
