#include "heap/heap.h"

#include "base/settings.h"
#include "heap/aliased/snapshot.h"
#include "heap/emergency.h"
#include "heap/fenced/fenced.h"
#include "heap/misuse.h"
#include "heap/mlockall.h"
#include "pages/limits.h"
#include "trace/unwinder.h"

#include <pthread.h>

/* So many frees from each stack count as rare: they go in the history's longer-lived log, and
 * trap at once even in mode=fast. Of the rest, one in FAST_SAMPLE_RATE does. */
#define RARE_FREES 8
#define FAST_SAMPLE_RATE 128

static void start_process(void)
{
    regions_lay_out();
    shapes_lay_out();
    limits_start();
    snapshot_start();
}

void heap_start_thread(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (local.arena)
        return;
    pthread_once(&once, start_process);
    local_start();
    /* Now, because noting a thread may call malloc. */
    thread_self();
}

/* False in a signal handler that interrupted us. */
static inline bool enter(void)
{
    if (UNLIKELY(thread_is_in_heap()))
        return false;
    if (UNLIKELY(!local.arena))
        heap_start_thread();
    snapshot_settle();
    thread_enter_heap();
    return true;
}

static struct deed deed_of(enum call call, const struct frame *caller)
{
    return (struct deed){stack_capture(*caller, (unsigned)settings()->depth), thread_self(), call};
}

static bool allocate_guarded(size_t alignment, struct block *block)
{
    const struct shape *shape = shape_for(block->size, alignment);
    if (!(shape ? arena_allocate(local.arena, shape, block) : fenced_allocate(alignment, block)))
        return false;
    if (shape && block->allocation.call == CALL_CALLOC)
        memset(block->bytes, 0, block->size);
    canary_write(block);
    return true;
}

static struct unguarded_cache *cache(void)
{
    return unwinder_is_loading ? NULL : local_cache();
}

/* Leaves the heap. */
static NOINLINE bool allocate_plain(size_t alignment, struct block *block)
{
    uintptr_t written = 0;
    struct block victim;
    bool allocated = unguarded_allocate(cache(), alignment, block, &written, &victim);
    thread_leave_heap();
    if (written)
        misuse_written_while_free(written, &victim);
    if (allocated && block->allocation.call == CALL_CALLOC)
        memset(block->bytes, 0, block->size);
    return allocated;
}

static bool is_sampled(void)
{
    /* Guarding these would double the cost of starting a program. */
    if (UNLIKELY(unwinder_is_loading))
        return false;
    return settings()->mode != MODE_SAMPLE || local_random() < local.sample_below;
}

static bool try_to_allocate(bool sampled, size_t alignment, struct block *block)
{
    bool fits_plain = unguarded_can_hold(block->size, alignment);
    bool allocated = (sampled || !fits_plain) && allocate_guarded(alignment, block);
    if (!allocated && fits_plain)
        return allocate_plain(alignment, block);
    thread_leave_heap();
    return allocated;
}

/* The caller has entered and set block's size and allocation. Leaves the heap. */
static bool allocate(bool sampled, size_t alignment, struct block *block)
{
    if (LIKELY(try_to_allocate(sampled, alignment, block)))
        return true;
    return mlockall_make_room() && enter() && try_to_allocate(sampled, alignment, block);
}

void *heap_allocate(size_t size, size_t alignment, enum call call, const struct frame *caller)
{
    if (UNLIKELY(size > PTRDIFF_MAX))
        return NULL;
    if (!enter())
        return emergency_allocate(size, alignment);
    bool sampled = is_sampled();
    struct block block;
    block.size = size;
    block.allocation = sampled ? deed_of(call, caller) : (struct deed){.call = call};
    return allocate(sampled, alignment, &block) ? (void *)block.address : NULL;
}

static void find(uintptr_t address, bool may_lock, struct block *block)
{
    if (region_has(REGION_ALIASED, address))
        (may_lock ? arena_find : arena_peek)(address, block);
    else if (region_has(REGION_UNGUARDED, address))
        unguarded_find(address, block);
    else if (region_has(REGION_FENCED, address))
        (may_lock ? fenced_find : fenced_peek)(address, block);
    else
        *block = (struct block){.state = BLOCK_NONE};
}

void heap_find(uintptr_t address, struct block *block)
{
    bool may_lock = enter();
    find(address, may_lock, block);
    if (may_lock)
        thread_leave_heap();
}

void heap_peek(uintptr_t address, struct block *block)
{
    snapshot_settle();
    find(address, false, block);
}

static void close_window(struct arena *arena)
{
    for (uintptr_t written = 1; written && enter();) {
        written = window_close(arena);
        thread_leave_heap();
        if (written)
            misuse_written_in_window(written);
    }
}

void heap_close_windows(void)
{
    for (size_t i = 0; i < ARENA_COUNT; i++)
        if (arenas[i].window.count > 0)
            close_window(&arenas[i]);
}

static struct disposal disposal_of(struct deed deed)
{
    bool is_rare = stack_take_turn(deed.stack, RARE_FREES);
    return (struct disposal){.deed = deed,
                             .log = is_rare ? HISTORY_RARE : HISTORY_COMMON,
                             .may_wait = settings()->mode == MODE_FAST && !is_rare &&
                                         local_random() > UINT64_MAX / FAST_SAMPLE_RATE,
                             .canary_damage = PATTERN_INTACT};
}

/* The caller has entered; this leaves. deed is NULL if no stack has been taken yet. */
static void release(uintptr_t address, struct claim claim, const struct deed *deed,
                    const struct frame *caller)
{
    struct block block;
    struct disposal disposal = {.canary_damage = PATTERN_INTACT};
    bool freed = false;
    if (region_has(REGION_UNGUARDED, address)) {
        freed = unguarded_free(cache(), address, &disposal.canary_damage, &block);
    } else if (region_has(REGION_ALIASED, address) || region_has(REGION_FENCED, address)) {
        disposal = disposal_of(deed ? *deed : deed_of(claim.call, caller));
        freed = region_has(REGION_ALIASED, address) ? arena_free(address, &disposal, &block)
                                                    : fenced_free(address, &disposal, &block);
    }
    thread_leave_heap();

    if (UNLIKELY(!freed)) {
        if (!emergency_free(address))
            misuse_cannot_free(address, claim.call, caller);
        return;
    }
    if (UNLIKELY(!claim_fits(claim, &block)))
        misuse_wrong_claim(&block, claim, caller);
    if (UNLIKELY(disposal.canary_damage != PATTERN_INTACT))
        misuse_overflow(&block, disposal.canary_damage, claim.call, caller);
    if (disposal.full_window)
        close_window(disposal.full_window);
}

void heap_free(void *pointer, struct claim claim, const struct frame *caller)
{
    if (!enter()) {
        if (!emergency_free((uintptr_t)pointer) && local.deferred_count < DEFERRED_FREES)
            local.deferred[local.deferred_count++] = pointer;
        return;
    }
    release((uintptr_t)pointer, claim, NULL, caller);
    while (UNLIKELY(local.deferred_count > 0) && enter())
        release((uintptr_t)local.deferred[--local.deferred_count],
                (struct claim){CALL_UNCHECKED, SIZE_UNSTATED, 0}, NULL, &(struct frame){0});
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

static NOINLINE void *reallocate_unusual(void *pointer, size_t size, const struct frame *caller)
{
    size_t old_size = 0;
    bool is_block = size_of_live((uintptr_t)pointer, &old_size);
    if (!is_block)
        misuse_cannot_free((uintptr_t)pointer, CALL_REALLOC, caller);
    void *moved = heap_allocate(size, MIN_ALIGNMENT, is_block ? CALL_REALLOC : CALL_CALLOC, caller);
    if (moved && is_block) {
        memcpy(moved, pointer, min_size(size, old_size));
        heap_free(pointer, (struct claim){CALL_REALLOC, SIZE_UNSTATED, 0}, caller);
    }
    return moved;
}

static bool can_move_pages(const struct block *old, size_t size)
{
    return region_has(REGION_FENCED, old->address) && size >= LARGEST_SLOT &&
           old->allocation.call <= CALL_REALLOC && canary_damage(old) == PATTERN_INTACT;
}

void *heap_reallocate_quickly(void *pointer, size_t size)
{
    if (!local.quick || !region_has(REGION_UNGUARDED, (uintptr_t)pointer))
        return NULL;
    struct span *span = NULL;
    const struct unguarded_slot *slot = unguarded_sound_slot((uintptr_t)pointer, &span);
    void *moved = slot && calls_match(slot->call, CALL_REALLOC)
                      ? heap_allocate_quickly(size, CALL_REALLOC)
                      : NULL;
    if (moved) {
        memcpy(moved, pointer, min_size(size, slot->size));
        if (!heap_free_quickly(pointer, CALL_REALLOC, SIZE_UNSTATED))
            heap_free(pointer, (struct claim){CALL_REALLOC, SIZE_UNSTATED, 0}, &(struct frame){0});
    }
    return moved;
}

void *heap_reallocate(void *pointer, size_t size, const struct frame *caller)
{
    if (size > PTRDIFF_MAX)
        return NULL;
    struct block old;
    heap_find((uintptr_t)pointer, &old);
    if (UNLIKELY(old.state != BLOCK_LIVE || old.address != (uintptr_t)pointer || !enter()))
        return reallocate_unusual(pointer, size, caller);

    bool sampled = is_sampled();
    struct deed deed = sampled || old.guarded ? deed_of(CALL_REALLOC, caller)
                                              : (struct deed){.call = CALL_REALLOC};
    struct block moved = {.size = size, .allocation = deed};
    if (can_move_pages(&old, size)) {
        struct disposal disposal = disposal_of(deed);
        if (fenced_move(old.address, &disposal, &moved)) {
            canary_write(&moved);
            thread_leave_heap();
            return (void *)moved.address;
        }
    }
    if (!allocate(sampled, MIN_ALIGNMENT, &moved))
        return NULL;
    memcpy(moved.bytes, old.bytes, min_size(size, old.size));
    thread_enter_heap();
    release(old.address, (struct claim){CALL_REALLOC, SIZE_UNSTATED, 0}, &deed, caller);
    return (void *)moved.address;
}

size_t heap_usable_size(void *pointer, const struct frame *caller)
{
    size_t size = 0;
    if (!size_of_live((uintptr_t)pointer, &size))
        misuse_check_use((uintptr_t)pointer, ACCESS_NONE, "malloc_usable_size", caller);
    return size;
}

bool heap_trim(void)
{
    heap_close_windows();
    if (!enter())
        return false;
    size_t before = stats_memory();
    arenas_trim();
    spans_trim();
    thread_leave_heap();
    return stats_memory() < before;
}

void heap_lock_all(void)
{
    thread_enter_heap();
    for (size_t i = 0; i < ARENA_COUNT; i++)
        lock_acquire(&arenas[i].lock);
    lock_acquire(&fenced_lock);
    lock_acquire(&span_lock);
    lock_acquire(&history_lock);
}

void heap_unlock_all(void)
{
    lock_release(&history_lock);
    lock_release(&span_lock);
    lock_release(&fenced_lock);
    for (size_t i = 0; i < ARENA_COUNT; i++)
        lock_release(&arenas[i].lock);
    thread_leave_heap();
}
