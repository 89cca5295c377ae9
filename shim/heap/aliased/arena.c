#include "heap/aliased/arena.h"

#include "base/sys.h"
#include "heap/aliased/view_pages.h"
#include "heap/pattern.h"
#include "heap/thread_state.h"

#include <string.h>

/* How often an arena tells the history how many blocks it holds. */
#define CENSUS_INTERVAL 0x4000

struct arena arenas[ARENA_COUNT];

struct arena *arena_join(void)
{
    struct arena *best = &arenas[0];
    for (size_t i = 1; i < ARENA_COUNT && best->threads > 0; i++)
        if (arenas[i].threads < best->threads)
            best = &arenas[i];
    best->threads++;
    return best;
}

void arena_leave(struct arena *arena)
{
    arena->threads--;
}

static struct usage usage_of_all(void)
{
    struct usage total = {0};
    for (size_t i = 0; i < ARENA_COUNT; i++)
        total = usage_sum(total, arenas[i].usage);
    return total;
}

char *arena_allocate(struct arena *arena, const struct shape *shape, struct request request)
{
    struct view_slot place;
    struct block block = {0};
    lock_acquire(&arena->bins.lock);
    if (bin_take(&arena->bins, shape, &place)) {
        struct slot *slot = place_slot(place);
        *slot = (struct slot){.counter = slot->counter,
                              .link = place.view->serial,
                              .alignment_order = floor_log2(request.alignment),
                              .stack = request.allocation.stack,
                              .thread = request.allocation.thread,
                              .size = request.size,
                              .call = request.allocation.call};
        place_describe(place, &block);
        canaries_write(&block);
        usage_count_allocation(&arena->usage, request.size);
        if (arena->usage.allocated_blocks % CENSUS_INTERVAL == 0)
            history_allow_for(usage_of_all().live_blocks);
    }
    lock_release(&arena->bins.lock);
    return (char *)block.address;
}

/* Returns the view with its arena locked, or NULL. */
static struct view *lock_view(uintptr_t address)
{
    struct view *view = view_find(address);
    if (!view)
        return NULL;
    lock_acquire(&view->owner->lock);
    if (LIKELY(range_contains(view->extent.range, address)))
        return view;
    lock_release(&view->owner->lock);
    return NULL;
}

static uint32_t frame_at(const struct view *view, uintptr_t address)
{
    return (uint32_t)(address - view->extent.range.start) / view->slab->shape->frame_size;
}

/* Whether the view has handed out any slot of the frame, from place's on. */
static bool seek_slot(struct view_slot *place)
{
    for (; place->slot < place->view->slab->shape->slots; place->slot++)
        if (place_slot(*place)->link == place->view->serial)
            return true;
    return false;
}

/* The one way from a pointer to a slot. A block is found from anywhere on its frame. */
static enum block_state locate(struct view *view, uintptr_t address, struct view_slot *place)
{
    uint32_t frame = frame_at(view, address);
    if (view->states[frame] != FRAME_LIVE)
        return view->states[frame] == FRAME_UNUSED ? BLOCK_NONE : BLOCK_FORGOTTEN;
    uint32_t offset = (uint32_t)(address - view_frame_address(view, frame));
    *place = (struct view_slot){view, frame,
                                slab_slot_at(view->slab, view->first_frame + frame, offset)};
    if (LIKELY(seek_slot(place)))
        return BLOCK_LIVE;
    place->slot = 0;
    return seek_slot(place) ? BLOCK_LIVE : BLOCK_NONE;
}

/* Returns whether the block is live. */
static bool find(struct view *view, uintptr_t address, struct view_slot *place, struct block *block)
{
    enum block_state state = view ? locate(view, address, place) : BLOCK_FORGOTTEN;
    if (state == BLOCK_LIVE)
        place_describe(*place, block);
    else
        *block = (struct block){.state = state, .guarded = true};
    return state == BLOCK_LIVE;
}

static void peek(uintptr_t address, struct block *block)
{
    struct view_slot place;
    snapshot_settle();
    find(view_find(address), address, &place, block);
}

static void find_with_lock(uintptr_t address, struct block *block)
{
    if (!thread_try_entering_heap()) {
        peek(address, block);
        return;
    }
    struct view_slot place;
    struct view *view = lock_view(address);
    find(view, address, &place, block);
    if (view)
        lock_release(&view->owner->lock);
    thread_leave_heap();
}

static bool take(uintptr_t address, struct block *block)
{
    struct view_slot place;
    struct view *view = lock_view(address);
    if (!view)
        return false;
    bool can_take =
        find(view, address, &place, block) && block->address == address && !block->is_taken;
    if (LIKELY(can_take))
        place_slot(place)->is_taken = true;
    lock_release(&view->owner->lock);
    return can_take;
}

/* Locks the arena of a block that this thread has taken. */
static struct view_slot lock_taken(const struct block *block)
{
    struct view_slot place = {.view = view_find(block->address)};
    lock_acquire(&place.view->owner->lock);
    locate(place.view, block->address, &place);
    return place;
}

static void put_back(const struct block *block)
{
    struct view_slot place = lock_taken(block);
    place_slot(place)->is_taken = false;
    lock_release(&place.view->owner->lock);
}

size_t arena_room(uintptr_t address)
{
    struct view_slot place;
    struct view *view = view_find(address);
    if (!view || locate(view, address, &place) != BLOCK_LIVE)
        return 0;
    return room_in(place_address(place), place_slot(place)->size, address);
}

/* The slot is not reused until its pages trap, or a dangling pointer could reach its next owner. */
static void revoke_and_give_back(struct view_slot place)
{
    struct view *view = place.view;
    view->states[place.frame] = FRAME_DYING;
    if (!bin_is_spent(view, 1)) {
        uint32_t first = view_skipped_before(view, place.frame);
        lock_release(&view->owner->lock);
        /* Most of the time goes here, so this is where signal handlers land. */
        thread_leave_heap();
        bool revoked = view_revoke_quickly(view, first, place.frame + 1);
        thread_enter_heap();
        lock_acquire(&view->owner->lock);
        if (revoked)
            view->states[place.frame] = FRAME_DEAD;
        else
            view_revoke(view, place.frame, place.frame + 1);
    }
    bin_give_back(place);
}

static void free_block(const struct block *block, struct freeing freeing)
{
    struct block freed = *block;
    freed.free = freeing.event;
    freed.freed_at = sys_microseconds();
    struct view_slot place = lock_taken(block);
    struct arena *arena = (struct arena *)place.view->owner;
    history_add(&arena->history, freeing.log, &freed);
    place_slot(place)->counter++;
    usage_count_free(&arena->usage, block->size);
    bool waits = freeing.may_wait ||
                 !(bin_is_spent(place.view, 1) || view_can_revoke(place.view, place.frame));
    if (!waits || !window_admit(&arena->window, place, block))
        revoke_and_give_back(place);
    else if (window_is_full(&arena->window))
        this_thread.filled_window = arena;
    lock_release(&arena->bins.lock);
}

uintptr_t arena_close_window(struct arena *arena)
{
    lock_acquire(&arena->bins.lock);
    uintptr_t written = window_close(&arena->window);
    lock_release(&arena->bins.lock);
    return written;
}

static void skip_checks(uintptr_t address, enum skip_checks reason)
{
    if (!thread_try_entering_heap())
        return;
    struct view_slot place;
    struct view *view = lock_view(address);
    if (view && locate(view, address, &place) == BLOCK_LIVE)
        place_slot(place)->skip_checks |= reason;
    if (view)
        lock_release(&view->owner->lock);
    thread_leave_heap();
}

/* With the views lock. Whether that slot of the slab holds a live block. */
static bool find_in_slab(const struct slab *slab, uint32_t frame, uint32_t slot,
                         struct block *block)
{
    uint32_t serial = slab_slot(slab, frame, slot)->link;
    struct view *view = serial & SERIAL_BIT ? LIST_FIRST(&all_views) : NULL;
    while (view && (view->slab != slab || view->serial != serial))
        view = LIST_NEXT(view, all);
    if (!view || view->states[frame - view->first_frame] != FRAME_LIVE)
        return false;
    place_describe((struct view_slot){view, frame - view->first_frame, slot}, block);
    return true;
}

static bool step_in_slab(struct block *block, enum direction direction)
{
    struct view_slot place;
    struct view *view = lock_view(block->address);
    if (!view)
        return false;
    bool found = false;
    if (locate(view, block->address, &place) == BLOCK_LIVE) {
        const struct slab *slab = view->slab;
        size_t slots = slab->shape->slots;
        size_t frame = view->first_frame + place.frame;
        views_lock();
        for (size_t position = frame * slots + (place.slot + frame) % slots;
             !found && (position += (size_t)direction) < slab->backed_frames * slots;) {
            frame = position / slots;
            found = find_in_slab(slab, (uint32_t)frame,
                                 (uint32_t)((position + slots - frame % slots) % slots), block);
        }
        views_unlock();
    }
    lock_release(&view->owner->lock);
    return found;
}

static bool step(struct block *block, enum direction direction)
{
    if (!thread_try_entering_heap())
        return false;
    bool has_stepped = step_in_slab(block, direction);
    thread_leave_heap();
    return has_stepped;
}

bool arena_restore_page(uintptr_t address)
{
    struct view *view = lock_view(address);
    if (!view)
        return false;
    bool restored =
        view->states[frame_at(view, address)] == FRAME_LIVE && view_restore_page(view, address);
    lock_release(&view->owner->lock);
    return restored;
}

/* With the views lock. NULL if the slab has gone. */
static const struct slot *slot_numbered(uint64_t b, const char **bytes)
{
    const struct slab *slab = NULL;
    LIST_FOREACH (slab, &all_slabs, all) {
        uint64_t index = b - slab->first_b;
        uint32_t slots = slab->shape->slots;
        if (index >= align_up(slab->frame_count, SLOT_TILE) * slots)
            continue;
        uint32_t frame = (uint32_t)(index / SLOT_TILE / slots * SLOT_TILE + index % SLOT_TILE);
        *bytes = slab->memory + (size_t)frame * slab->shape->frame_size +
                 slab_offset_of(slab, frame, (uint32_t)(index / SLOT_TILE % slots));
        return &slab->slots[index];
    }
    return NULL;
}

static uint32_t guard_counter(const struct block *freed)
{
    const char *bytes = NULL;
    views_lock();
    const struct slot *slot = slot_numbered(freed->b, &bytes);
    uint32_t counter = slot ? slot->counter : freed->counter + 1;
    views_unlock();
    return counter;
}

/* Nothing is left if the slot has had another owner since. */
static void copy_remains(const struct block *freed, struct range wanted, char *copy)
{
    uintptr_t start = max_size(wanted.start, freed->address);
    uintptr_t end = min_size(wanted.end, freed->address + freed->size);
    const char *bytes = NULL;
    views_lock();
    const struct slot *slot = slot_numbered(freed->b, &bytes);
    if (slot && start < end && slot->counter == freed->counter + 1 && !(slot->link & SERIAL_BIT)) {
        bytes = (const char *)align_up((uintptr_t)bytes + CANARY_LEAD,
                                       (size_t)1 << slot->alignment_order);
        memcpy(copy + (start - wanted.start), bytes + (start - freed->address), end - start);
    }
    views_unlock();
}

static void visit_live(block_visitor *visit, void *context)
{
    struct view *view = NULL;
    struct block block;
    LIST_FOREACH (view, &all_views, all) {
        for (uint32_t frame = 0; frame < view->cursor; frame++) {
            struct view_slot place = {view, frame, 0};
            if (view->states[frame] == FRAME_LIVE && seek_slot(&place)) {
                place_describe(place, &block);
                visit(&block, context);
            }
        }
    }
}

static bool owns(uintptr_t page)
{
    return view_find(page) != NULL;
}

const struct store aliased_store = {.find = find_with_lock,
                                    .peek = peek,
                                    .take = take,
                                    .put_back = put_back,
                                    .free = free_block,
                                    .step = step,
                                    .skip_checks = skip_checks,
                                    .guard_counter = guard_counter,
                                    .copy_remains = copy_remains,
                                    .owns = owns,
                                    .visit = visit_live,
                                    .usage = usage_of_all};

void arenas_trim(void)
{
    for (struct arena *arena = arenas; arena < arenas + ARENA_COUNT; arena++) {
        lock_acquire(&arena->bins.lock);
        for (size_t i = 0; i < MAX_SHAPES; i++)
            bin_trim(&arena->bins.bins[i]);
        lock_release(&arena->bins.lock);
    }
}

bool arenas_are_sound(void)
{
    size_t held = 0;
    size_t used = 0;
    bool sound = true;
    const struct view *view = NULL;
    LIST_FOREACH (view, &all_views, all) {
        sound = sound && view_is_sound(view) && view_find(view->extent.range.end - 1) == view;
        held += view->held;
    }
    const struct slab *slab = NULL;
    LIST_FOREACH (slab, &all_slabs, all) {
        sound = sound && slab_is_sound(slab);
        used += slab->used;
    }
    return sound && held == used;
}
