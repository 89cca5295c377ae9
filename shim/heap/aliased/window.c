#include "heap/aliased/window.h"

#include "base/meta.h"
#include "heap/aliased/arena.h"
#include "heap/aliased/view_pages.h"
#include "heap/pattern.h"

#include <string.h>

/* Passing over this many dead pages is still cheaper than another system call. */
#define LONGEST_BRIDGE 128

bool window_admit(struct window *window, struct place place, const struct block *block)
{
    if (!window->places)
        window->places = meta_alloc(WINDOW_BLOCKS * sizeof place);
    if (!window->places || window_is_full(window) || block->size > WINDOW_LARGEST_BLOCK)
        return false;
    poison_write(block->bytes, align_up(block->size, sizeof(uintptr_t)), poison_of(block->address));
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

uintptr_t window_close(struct arena *arena)
{
    struct window *window = &arena->window;
    uintptr_t written = 0;
    lock_acquire(&arena->lock);
    while (window->count > 0 && !written) {
        struct place place = window->places[--window->count];
        revoke_around(place.view, place.frame);

        uintptr_t address = place_address(place);
        char *bytes = view_source(place.view, address);
        size_t size = place.view->slab->shape->slot_size - place_slot(place)->slack;
        size_t length = align_up(size, sizeof(uintptr_t));
        size_t damage = poison_damage(bytes, length, poison_of(address));
        written = damage == PATTERN_INTACT ? 0 : address + damage;
        /* Left there, it would make the next owner's uninitialised pointers look dangling. */
        memset(bytes, 0, length);
        window->bytes -= size;
        bin_give_back(place);
    }
    lock_release(&arena->lock);
    return written;
}
