#include "heap/aliased/bin.h"

#include "base/meta.h"
#include "heap/aliased/view_pages.h"
#include "pages/limits.h"
#include "pages/revoke.h"

#include <errno.h>

/* A view touches every page of its length, so a bin earns longer ones by being busy. */
#define SHORTEST_VIEW (64 * KIB)
#define USUAL_VIEW (1 * MIB)
#define ALLOCATIONS_PER_FRAME_EARNED 16

/* One live block pins a view, and a process gets only so many mappings. Doubling the length for
 * each such number of views lets 100 million pages be pinned in under 30,000. */
#define VIEWS_PER_DOUBLING 4096
#define MOST_DOUBLINGS 8

#define MOST_POPULATED (256 * KIB)

/* After a limit, how many allocations go unguarded before the next attempt. */
#define REST_AFTER_LIMIT 1024

void place_describe(struct view_slot place, struct block *block)
{
    const struct slab *slab = place.view->slab;
    const struct slot *slot = place_slot(place);
    uintptr_t start = place_start(place);
    uintptr_t address = place_address(place);
    *block = (struct block){
        .state = BLOCK_LIVE,
        .guarded = true,
        .is_taken = slot->is_taken,
        .alignment_order = slot->alignment_order,
        .skip_checks = slot->skip_checks,
        .address = address,
        .bytes = view_source(place.view, address),
        .size = slot->size,
        .canary_before = (uint32_t)(address - start),
        .canary_after = (uint32_t)(start + slab->shape->slot_size - address - slot->size),
        .b = slab->first_b + (uint64_t)(slot - slab->slots),
        .counter = slot->counter,
        .allocation = {.stack = slot->stack, .thread = slot->thread, .call = slot->call},
    };
}

static struct bin *bin_of(const struct view *view)
{
    return &view->owner->bins[view->slab->shape->index];
}

static uint32_t frames_in(size_t bytes, const struct shape *shape)
{
    return (uint32_t)max_size(bytes / shape->frame_size, 1);
}

static uint32_t frames_wanted(const struct bin *bin, const struct shape *shape)
{
    size_t pressure = min_size(view_count() / VIEWS_PER_DOUBLING, MOST_DOUBLINGS);
    size_t earned = (size_t)1 << floor_log2(bin->allocations / ALLOCATIONS_PER_FRAME_EARNED | 1);
    return (uint32_t)min_size(max_size(earned, frames_in(SHORTEST_VIEW, shape)),
                              frames_in(USUAL_VIEW << pressure, shape));
}

static bool has_room(const struct slab *slab)
{
    return slab->frame_count - slab->full_frames > slab->frame_count / 4;
}

static void list_if_ready(struct bin *bin, struct slab *slab)
{
    if (!slab->is_ready && slab != bin->slab && has_room(slab)) {
        slab->is_ready = true;
        LIST_INSERT_HEAD(&bin->ready, slab, ready);
    }
}

static void unlist(struct slab *slab)
{
    if (slab->is_ready)
        LIST_REMOVE(slab, ready);
    slab->is_ready = false;
}

/* With the views lock. */
static void drop_if_idle(const struct bin *bin, struct slab *slab)
{
    if (slab && slab != bin->slab && slab->view_count == 0) {
        unlist(slab);
        slab_destroy(slab);
    }
}

/* With the views lock. */
static void drop_view(struct view *view)
{
    view_destroy(view);
    LIST_INSERT_HEAD(&view->owner->spare_views, view, all);
    drop_if_idle(bin_of(view), view->slab);
}

static void close_view(struct bin *bin)
{
    struct view *view = bin->view;
    bin->view = NULL;
    if (view && view->held == 0)
        drop_view(view);
}

static void change_slab(struct bin *bin, struct slab *slab)
{
    struct slab *previous = bin->slab;
    bin->slab = slab;
    if (previous)
        list_if_ready(bin, previous);
    drop_if_idle(bin, previous);
}

static bool suits(const struct slab *slab, uint32_t frames)
{
    return has_room(slab) && slab->frame_count >= frames / 4;
}

static error_number choose_slab(struct bin *bin, const struct shape *shape, uint32_t frames)
{
    if (bin->slab && suits(bin->slab, frames) &&
        (bin->slab->frame_count >= frames || !LIST_EMPTY(&bin->ready)))
        return 0;
    struct slab *slab = NULL;
    while ((slab = LIST_FIRST(&bin->ready))) {
        unlist(slab);
        if (suits(slab, frames))
            break;
    }
    /* A slab costs only what views have touched, so leave a young bin room to grow. */
    size_t capacity = max_size(frames, min_size((size_t)frames * 4, frames_in(USUAL_VIEW, shape)));
    error_number error = slab ? 0 : slab_create(shape, (uint32_t)capacity, &slab);
    if (!error)
        change_slab(bin, slab);
    return error;
}

/* From the first frame with a free slot, as far as it takes to have so many. */
static void choose_frames(struct view *view, uint32_t frames)
{
    const struct slab *slab = view->slab;
    uint32_t frame = 0;
    while (slab_frame_is_full(slab, frame))
        frame++;
    view->first_frame = frame;
    for (; frame < slab->frame_count && frames > 0; frame++) {
        if (!slab_frame_is_full(slab, frame)) {
            frames--;
            view->frame_count = frame + 1 - view->first_frame;
        }
    }
}

static struct view *take_record(struct bin_set *set)
{
    struct view *view = LIST_FIRST(&set->spare_views);
    if (view)
        LIST_REMOVE(view, all);
    else if ((view = meta_alloc(sizeof *view)))
        view->owner = set;
    return view;
}

static error_number open_view(struct bin_set *set, const struct shape *shape, uint32_t frames)
{
    struct bin *bin = &set->bins[shape->index];
    error_number error = choose_slab(bin, shape, frames);
    struct view *view = error ? NULL : take_record(set);
    if (!view)
        return error ? error : ENOMEM;
    view->slab = bin->slab;
    choose_frames(view, frames);
    error = view_create(view);
    if (!error && (error = view_register(view)) != 0)
        view_destroy(view);
    if (error)
        LIST_INSERT_HEAD(&set->spare_views, view, all);
    else
        bin->view = view;
    return error;
}

static NOINLINE bool replace_view(struct bin_set *set, const struct shape *shape)
{
    if (set->rest > 0) {
        set->rest--;
        return false;
    }
    struct bin *bin = &set->bins[shape->index];
    uint32_t frames = frames_wanted(bin, shape);
    views_lock();
    close_view(bin);
    if (revoke_choose() != REVOKE_NONE && limits_admit_mappings(SHARE_ALIASED, 1) &&
        limits_admit_bytes(SHARE_ALIASED, (size_t)frames * shape->frame_size)) {
        error_number error = open_view(set, shape, frames);
        if (error)
            limits_blame(error);
    }
    views_unlock();
    if (!bin->view)
        set->rest = REST_AFTER_LIMIT;
    return bin->view != NULL;
}

static bool skip_to_free_frame(struct view *view)
{
    while (view->cursor < view->frame_count &&
           slab_frame_is_full(view->slab, view->first_frame + view->cursor))
        view->cursor++;
    return view->cursor < view->frame_count;
}

static bool populate(const struct bin *bin, struct view *view)
{
    size_t ahead = min_size(bin->allocations + 1, frames_in(MOST_POPULATED, view->slab->shape));
    if (view_populate(view, (uint32_t)min_size(view->cursor + ahead, view->frame_count)))
        return true;
    view->cursor = view->frame_count;
    return false;
}

bool bin_take(struct bin_set *set, const struct shape *shape, struct view_slot *place)
{
    /* A view may fail once for each back end that the system takes away. */
    struct bin *bin = &set->bins[shape->index];
    for (unsigned attempt = 0; attempt <= REVOKE_NONE; attempt++) {
        struct view *view = bin->view;
        if (LIKELY(view && skip_to_free_frame(view) &&
                   (view->cursor < view->populated || populate(bin, view)))) {
            uint32_t frame = view->cursor;
            *place =
                (struct view_slot){view, frame, slab_take(view->slab, view->first_frame + frame)};
            view->states[frame] = FRAME_LIVE;
            __atomic_store_n(&view->cursor, frame + 1, __ATOMIC_RELEASE);
            view->held++;
            bin->allocations++;
            return true;
        }
        if (!replace_view(set, shape))
            break;
    }
    return false;
}

bool bin_is_spent(const struct view *view, uint32_t frames)
{
    return view->held == frames && view != bin_of(view)->view;
}

void bin_give_back(struct view_slot place)
{
    struct view *view = place.view;
    slab_give_back(view->slab, view->first_frame + place.frame, place.slot);
    list_if_ready(bin_of(view), view->slab);
    view->held--;
    if (bin_is_spent(view, 0)) {
        views_lock();
        drop_view(view);
        views_unlock();
    }
}

void bin_trim(struct bin *bin)
{
    if (!bin->slab || bin->slab->used > 0)
        return;
    views_lock();
    close_view(bin);
    change_slab(bin, NULL);
    views_unlock();
}
