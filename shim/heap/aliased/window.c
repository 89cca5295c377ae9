#include "heap/aliased/window.h"

#include "base/meta.h"
#include "heap/aliased/view_pages.h"
#include "heap/pattern.h"

#include <string.h>

/* Passing over this many dead pages is still cheaper than another system call. */
#define LONGEST_BRIDGE 128

static struct block as_poisoned(struct view_slot place)
{
    struct block block;
    place_describe(place, &block);
    block.poisoned = (uint32_t)align_up(block.size, sizeof(uintptr_t));
    return block;
}

bool window_admit(struct window *window, struct view_slot place, const struct block *block)
{
    if (!window->places)
        window->places = meta_alloc(WINDOW_BLOCKS * sizeof place);
    if (!window->places || window_is_full(window) || block->size > WINDOW_LARGEST_BLOCK)
        return false;
    struct block poisoned = as_poisoned(place);
    poison_write(&poisoned, poison_of(block->address));
    place.view->states[place.frame] = FRAME_POISONED;
    place.view->poisoned++;
    window->places[window->count++] = place;
    window->bytes += block->size;
    return true;
}

/* The furthest poisoned frame in one direction that no live frame cuts off. */
static uint32_t reach(struct view *view, uint32_t from, int32_t direction)
{
    uint32_t furthest = from;
    uint32_t bridge = 0;
    for (uint32_t frame = from + (uint32_t)direction;
         frame < view->cursor && bridge++ < LONGEST_BRIDGE; frame += (uint32_t)direction) {
        if (view->states[frame] == FRAME_LIVE || view->states[frame] == FRAME_DYING)
            break;
        if (view->states[frame] == FRAME_POISONED) {
            view->poisoned--;
            furthest = frame;
            bridge = 0;
        }
    }
    return furthest;
}

static void revoke_around(struct view *view, uint32_t frame)
{
    if (view->states[frame] != FRAME_POISONED)
        return;
    view->poisoned--;
    /* If nothing else holds the view, it is unmapped before this window has closed. */
    if (bin_is_spent(view, view->poisoned + 1)) {
        view->states[frame] = FRAME_EXPOSED;
        return;
    }
    uint32_t first = reach(view, frame, -1);
    view_revoke(view, first, reach(view, frame, 1) + 1);
}

uintptr_t window_close(struct window *window)
{
    uintptr_t written = 0;
    while (window->count > 0 && !written) {
        struct view_slot place = window->places[--window->count];
        revoke_around(place.view, place.frame);

        /* A write that came over the canary is a neighbour's overflow, and is found there. */
        struct block block = as_poisoned(place);
        if (!block.skip_checks && !canary_damage_before(&block))
            written = poison_damage(&block, poison_of(block.address));
        /* Left there, it would make the next owner's uninitialised pointers look dangling. */
        memset(block.bytes, 0, block.poisoned);
        window->bytes -= block.size;
        bin_give_back(place);
    }
    return written;
}
