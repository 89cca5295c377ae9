/* One arena's slabs of one shape, and the choice of the next view. Hold the arena's lock. */
#ifndef DANGLE_HEAP_ALIASED_BIN_H
#define DANGLE_HEAP_ALIASED_BIN_H

#include "base/lock.h"
#include "heap/aliased/view.h"

struct bin {
    struct view *view;      /* the one that is handing out frames */
    struct slab *slab;      /* of that view, or of the last */
    struct slab_list ready; /* slabs with enough free frames to be worth a view */
    size_t allocations;
};

struct bin_set {
    struct lock lock;
    unsigned rest;
    struct view_list spare_views;
    struct bin bins[MAX_SHAPES];
};

/* A slot, as one view shows it. */
struct view_slot {
    struct view *view;
    uint32_t frame, slot;
};

static inline struct slot *place_slot(struct view_slot place)
{
    return slab_slot(place.view->slab, place.view->first_frame + place.frame, place.slot);
}

static inline uintptr_t place_start(struct view_slot place)
{
    return view_frame_address(place.view, place.frame) +
           slab_offset_of(place.view->slab, place.view->first_frame + place.frame, place.slot);
}

/* These two are of the block in a slot that is in use. */
static inline uintptr_t place_address(struct view_slot place)
{
    return align_up(place_start(place) + CANARY_LEAD,
                    (size_t)1 << place_slot(place)->alignment_order);
}

void place_describe(struct view_slot place, struct block *block);

/* False, after a warning, at a limit. */
bool bin_take(struct bin_set *set, const struct shape *shape, struct view_slot *place);

/* The frame must be dead or exposed, unless bin_is_spent says that the view is about to go. */
void bin_give_back(struct view_slot place);

/* Whether giving back this many frames will unmap the view. */
bool bin_is_spent(const struct view *view, uint32_t frames);

/* Lets go of the slab that is kept for the next view, if it is empty. */
void bin_trim(struct bin *bin);

#endif
