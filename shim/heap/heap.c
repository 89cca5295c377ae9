/* malloc, free and realloc. Each enters the heap, takes the stack, asks the policy, calls a store
 * and leaves. `has_stacks` is always slots_have_stacks: each body is compiled once for each value,
 * which keeps mode=sample short. */
#include "heap/heap.h"

#include "base/notice.h"
#include "base/settings.h"
#include "heap/emergency.h"
#include "heap/fill.h"
#include "heap/paths.h"
#include "heap/placement.h"
#include "heap/stores.h"
#include "heap/thread_state.h"
#include "heap/unguarded/unguarded.h"
#include "heap/upkeep.h"

/* A realloc of a block this large, by no more than this part of it, is a small step. Moving the
 * block for each would take quadratic time. */
#define LEAST_STEPPED (16 * KIB)
#define SMALL_STEP_DIVISOR 64

/* A block that this thread alone may free. */
struct taken {
    bool is_plain; /* unguarded and undamaged, so that slot describes it; otherwise block does */
    struct live_slot slot;
    struct block *block;
};

static free_watcher *_Atomic watcher;

void heap_watch_frees(free_watcher *new_watcher)
{
    watcher = new_watcher;
}

static ALWAYS_INLINE void tell_watcher(uintptr_t address, enum call call,
                                       const struct frame *caller)
{
    free_watcher *watching = atomic_load_explicit(&watcher, memory_order_relaxed);
    if (UNLIKELY(watching))
        watching(address, call, caller);
}

static ALWAYS_INLINE struct heap_event take_event(enum call call, bool with_stack,
                                                  const struct frame *caller)
{
    if (!with_stack)
        return heap_event_make(STACK_NONE, THREAD_NONE, call);
    return heap_event_make(stack_capture(caller, (unsigned)settings()->depth), thread_self(), call);
}

/* Draws the new block's random number, and takes its stack if it may need one. */
static ALWAYS_INLINE struct heap_event
take_allocation_event(size_t size, enum call call, bool needs_stack, const struct frame *caller)
{
    thread_random();
    return take_event(call, needs_stack || thread_is_sampling() || size >= UNGUARDED_LARGEST,
                      caller);
}

/* Steps outside the heap to report a damaged slot, or to make room. */
static NOINLINE struct placed place_in_any_store(const struct order *order)
{
    for (bool has_made_room = false;;) {
        uintptr_t damaged = 0;
        struct placed placed = placement_place(order, &damaged);
        if (placed.bytes || (has_made_room && !damaged))
            return placed;
        thread_leave_heap();
        if (damaged)
            misuse_damaged(damaged, NULL, NULL);
        else
            has_made_room = upkeep_make_room();
        thread_enter_heap();
        if (!damaged && !has_made_room)
            return placed;
    }
}

/* NULL unless the policy passes the block over and the thread's cache has a slot for it. */
static ALWAYS_INLINE char *place_in_cache(struct request request, bool has_stacks)
{
    return placement_passes_over(request.allocation.stack, has_stacks)
               ? unguarded_allocate_cached(request, has_stacks)
               : NULL;
}

static NOINLINE bool take_and_inspect(uintptr_t address, struct claim claim,
                                      const struct frame *caller, struct block *block)
{
    const struct store *store = store_at(address);
    if (!store || !store->take(address, block))
        return false;
    thread_leave_heap();
    if (UNLIKELY(!claim_fits(claim, block)))
        misuse_wrong_claim(block, claim, caller);
    misuse_check_canaries(block, claim.call, caller);
    thread_enter_heap();
    return true;
}

/* False if no live block starts at address, or another thread has taken it. */
static ALWAYS_INLINE bool take(uintptr_t address, struct claim claim, const struct frame *caller,
                               struct taken *taken, bool has_stacks)
{
    taken->is_plain = unguarded_take_if_plain(address, claim, &taken->slot, has_stacks);
    return LIKELY(taken->is_plain) || take_and_inspect(address, claim, caller, taken->block);
}

static ALWAYS_INLINE bool is_guarded(const struct taken *taken)
{
    return !taken->is_plain && taken->block->guarded;
}

static NOINLINE void release_to_any_store(const struct block *block, struct heap_event free)
{
    if (UNLIKELY(settings()->free_fill >= 0) && block->guarded)
        fill_freed(block);
    store_at(block->address)->free(block, placement_plan_free(block, free));
    placement_note_free(block, free.stack);
    if (UNLIKELY(this_thread.filled_window))
        upkeep_close_filled_window();
}

static ALWAYS_INLINE void release(const struct taken *taken, struct heap_event free,
                                  bool has_stacks)
{
    if (UNLIKELY(!taken->is_plain)) {
        release_to_any_store(taken->block, free);
        return;
    }
    if (has_stacks)
        paths_note_free(taken->slot.slot->events[0].stack, free.stack, false);
    unguarded_free_slot(&taken->slot, free, has_stacks);
}

/* mode=sample leaves its unguarded blocks as they are, unless it is asked for a byte. */
static ALWAYS_INLINE void fill_new(char *bytes, size_t size, stack_id stack, bool has_stacks)
{
    if (has_stacks ||
        UNLIKELY(!region_has(REGION_UNGUARDED, (uintptr_t)bytes) || settings()->malloc_fill >= 0))
        fill_write(bytes, size, stack);
}

static ALWAYS_INLINE char *allocate(size_t size, size_t alignment, enum call call,
                                    const struct frame *caller, bool has_stacks)
{
    if (UNLIKELY(!thread_try_entering_heap()))
        return emergency_allocate(size, max_size(alignment, MIN_ALIGNMENT));

    struct heap_event allocation = take_allocation_event(size, call, has_stacks, caller);
    struct placed placed = {
        .bytes = place_in_cache((struct request){size, alignment, allocation}, has_stacks)};
    if (UNLIKELY(!placed.bytes))
        placed = place_in_any_store(&(struct order){.request = {size, alignment, allocation}});
    thread_leave_heap();

    if (UNLIKELY(!placed.bytes))
        return NULL;
    if (call != CALL_CALLOC)
        fill_new(placed.bytes, size, allocation.stack, has_stacks);
    else if (!placed.is_zeroed)
        memset(placed.bytes, 0, size);
    return placed.bytes;
}

void *heap_allocate(size_t size, size_t alignment, enum call call, const struct frame *caller)
{
    if (UNLIKELY(size > PTRDIFF_MAX)) {
        misuse_odd_size(ERROR_NEGATIVE_SIZE, 0, size, call, caller);
        return NULL;
    }
    alignment = max_size(alignment, 1);
    return slots_have_stacks ? allocate(size, alignment, call, caller, true)
                             : allocate(size, alignment, call, caller, false);
}

void *heap_allocate_for_handle(size_t size, size_t alignment, struct event birth)
{
    if (size > PTRDIFF_MAX || !thread_try_entering_heap())
        return NULL;
    thread_random();
    struct placed placed = place_in_any_store(
        &(struct order){.request = {size, max_size(alignment, 1),
                                    heap_event_make(birth.stack, birth.thread, CALL_HANDLE)}});
    thread_leave_heap();
    if (placed.bytes && !placed.is_zeroed)
        memset(placed.bytes, 0, size);
    return placed.bytes;
}

/* A signal handler has interrupted the heap, so the block waits for this thread's next free. */
static NOINLINE void free_later(uintptr_t address)
{
    if (emergency_free(address))
        return;
    if (this_thread.deferred_count < DEFERRED_FREES)
        this_thread.deferred[this_thread.deferred_count++] = address;
    else
        WARN_ONCE("a signal handler freed over %d blocks while its thread was inside malloc or "
                  "free; the rest stay allocated, so a later use of one is not reported",
                  DEFERRED_FREES);
}

static ALWAYS_INLINE void free_block(uintptr_t address, struct claim claim,
                                     const struct frame *caller, bool has_stacks)
{
    if (UNLIKELY(!thread_try_entering_heap())) {
        free_later(address);
        return;
    }

    struct block block;
    struct taken taken = {.block = &block};
    bool is_taken = take(address, claim, caller, &taken, has_stacks);
    if (LIKELY(is_taken))
        release(&taken, take_event(claim.call, has_stacks || is_guarded(&taken), caller),
                has_stacks);
    thread_leave_heap();

    if (UNLIKELY(!is_taken) && !emergency_free(address))
        misuse_cannot_free(address, claim.call, caller);
    tell_watcher(address, claim.call, caller);
}

static NOINLINE void free_deferred(void)
{
    while (this_thread.deferred_count > 0 && !this_thread.is_inside)
        free_block(this_thread.deferred[--this_thread.deferred_count], claim_of(CALL_UNCHECKED),
                   &(struct frame){0}, slots_have_stacks);
}

void heap_free(void *pointer, struct claim claim, const struct frame *caller)
{
    if (slots_have_stacks)
        free_block(cpu_untag((uintptr_t)pointer), claim, caller, true);
    else
        free_block(cpu_untag((uintptr_t)pointer), claim, caller, false);
    if (UNLIKELY(this_thread.deferred_count > 0))
        free_deferred();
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

/* For a signal handler that interrupted us, its blocks, and a pointer that could not be taken. */
static NOINLINE char *reallocate_untaken(uintptr_t address, size_t size, const struct frame *caller)
{
    size_t old_size = 0;
    bool is_block = this_thread.is_inside ? size_of_live(address, &old_size)
                                          : emergency_size(address, &old_size);
    if (!is_block)
        misuse_cannot_free(address, CALL_REALLOC, caller);
    char *moved = heap_allocate(size, 0, is_block ? CALL_REALLOC : CALL_CALLOC, caller);
    if (moved && is_block) {
        memcpy(moved, (const char *)address, min_size(size, old_size));
        heap_free((void *)address, claim_of(CALL_REALLOC), caller);
    }
    return moved;
}

static bool is_small_step(size_t from, size_t to)
{
    return from >= LEAST_STEPPED &&
           max_size(from, to) - min_size(from, to) <= from / SMALL_STEP_DIVISOR;
}

static NOINLINE void put_back(uintptr_t address)
{
    struct block block;
    heap_peek(address, &block);
    store_at(address)->put_back(&block);
}

static ALWAYS_INLINE char *reallocate(uintptr_t address, size_t size, enum call call,
                                      const struct frame *caller, bool has_stacks)
{
    enum call freeing_call = call == CALL_HANDLE ? CALL_RESIZE : CALL_REALLOC;
    if (UNLIKELY(!thread_try_entering_heap()))
        return reallocate_untaken(address, size, caller);

    struct block block;
    struct taken old = {.block = &block};
    if (UNLIKELY(!take(address, claim_of(freeing_call), caller, &old, has_stacks))) {
        thread_leave_heap();
        return reallocate_untaken(address, size, caller);
    }
    size_t old_size = old.is_plain ? old.slot.status.size : block.size;
    bool is_step = is_small_step(old_size, size);

    struct heap_event event =
        take_allocation_event(size, call, has_stacks || is_guarded(&old) || is_step, caller);
    struct placed placed = {
        .bytes = is_step ? NULL : place_in_cache((struct request){size, 1, event}, has_stacks)};
    if (UNLIKELY(!placed.bytes))
        placed = place_in_any_store(&(struct order){.request = {size, 1, event},
                                                    .is_small_step = is_step,
                                                    .old = old.is_plain ? NULL : &block});

    if (UNLIKELY(!placed.bytes || (uintptr_t)placed.bytes == address)) {
        put_back(address);
    } else if (!placed.has_old_pages) {
        /* Outside the heap, since the program may have protected the old pages. */
        thread_leave_heap();
        memcpy(placed.bytes, old.is_plain ? old.slot.bytes : block.bytes, min_size(size, old_size));
        thread_enter_heap();
        release(&old, freeing_half_of(event), has_stacks);
    }
    thread_leave_heap();
    /* A block that is resized where it is keeps its stack. */
    if (placed.bytes && size > old_size && call != CALL_HANDLE)
        fill_new(placed.bytes + old_size, size - old_size,
                 !old.is_plain && placed.bytes == block.bytes ? block.allocation.stack
                                                              : event.stack,
                 has_stacks);
    tell_watcher(address, freeing_call, caller);
    return placed.bytes;
}

void *heap_reallocate(void *pointer, size_t size, const struct frame *caller)
{
    if (UNLIKELY(size > PTRDIFF_MAX)) {
        misuse_odd_size(ERROR_NEGATIVE_SIZE, 0, size, CALL_REALLOC, caller);
        return NULL;
    }
    uintptr_t address = cpu_untag((uintptr_t)pointer);
    return slots_have_stacks ? reallocate(address, size, CALL_REALLOC, caller, true)
                             : reallocate(address, size, CALL_REALLOC, caller, false);
}

/* A long run is in a fenced block, whose pages are private. Dropping them keeps it sparse. */
static void zero_lazily(struct range bytes)
{
    struct range pages = {align_up(bytes.start, page_size()), align_down(bytes.end, page_size())};
    if (bytes.end - bytes.start <= UNGUARDED_LARGEST) {
        memset((char *)bytes.start, 0, bytes.end - bytes.start);
        return;
    }
    memset((char *)bytes.start, 0, pages.start - bytes.start);
    memory_discard(pages.start, pages.end - pages.start);
    memset((char *)pages.end, 0, bytes.end - pages.end);
}

void *heap_reallocate_for_handle(void *pointer, size_t size, const struct frame *caller)
{
    size_t old_size = 0;
    if (size > PTRDIFF_MAX || !size_of_live((uintptr_t)pointer, &old_size))
        return NULL;
    char *moved = reallocate((uintptr_t)pointer, size, CALL_HANDLE, caller, slots_have_stacks);
    if (moved && size > old_size)
        zero_lazily((struct range){(uintptr_t)moved + old_size, (uintptr_t)moved + size});
    return moved;
}

size_t heap_usable_size(void *pointer, const struct frame *caller)
{
    size_t size = 0;
    uintptr_t address = cpu_untag((uintptr_t)pointer);
    if (!size_of_live(address, &size))
        misuse_check_use(address, ACCESS_NONE, "malloc_usable_size", caller);
    return size;
}
