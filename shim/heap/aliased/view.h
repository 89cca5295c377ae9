/* Part of a slab, mapped again at addresses that have never been used. A view passes over its
 * frames once and hands out at most one slot of each. Unless noted, hold its arena's lock. */
#ifndef DANGLE_HEAP_ALIASED_VIEW_H
#define DANGLE_HEAP_ALIASED_VIEW_H

#include "base/options.h"
#include "heap/aliased/slab.h"
#include "pages/directory.h"

enum frame_state {
    FRAME_UNUSED, /* not reached yet, or full when it was */
    FRAME_LIVE,
    FRAME_DYING,    /* freed; its thread is revoking it with no lock held */
    FRAME_POISONED, /* freed; waits in the window of mode=fast */
    FRAME_DEAD,
    FRAME_EXPOSED, /* freed, but a limit kept us from revoking it */
};

/* Invariants, which view_is_sound checks:
 *   - frames from cursor on are unused, and cursor <= frame_count;
 *   - held counts the live, dying and poisoned frames, and poisoned the last alone.
 * A record is only ever reused as a view of the same arena, so a stale pointer finds the lock. */
struct view {
    struct extent extent; /* empty while the record is spare */
    struct bin_set *owner;
    LIST_ENTRY(view) all;
    struct slab *slab;
    uint8_t *states;
    uint8_t *protections; /* per page, once the program has changed any: see view_note_protection */
    uint32_t first_frame; /* of the slab; the other frame numbers count from it */
    uint32_t frame_count, cursor, populated, held, poisoned;
    uint32_t serial;
    long mappings;
    bool is_dumped;
    _Atomic enum back_end back_end; /* that it is registered with */
};

LIST_HEAD(view_list, view);

/* Changes only under the views lock. */
extern struct view_list all_views;

/* Guards the lists of slabs and views and the choice of back end. It is taken inside an arena's
 * lock, and with signals blocked so that a handler that forks finds the lists whole. */
void views_lock(void);
void views_unlock(void);

/* Needs no lock. The result may be stale. */
struct view *view_find(uintptr_t address);
size_t view_count(void);

/* These need the views lock too. The caller fills in owner, slab, first_frame and frame_count. */
error_number view_create(struct view *view);
void view_destroy(struct view *view);

/* Remembers what the program's mprotect did to these pages, since a forked child must see it. */
void view_note_protection(struct view *view, struct range pages, int protection);

/* Maps the view again in a forked child. */
error_number view_remap(struct view *view);

static inline uintptr_t view_frame_address(const struct view *view, uint32_t frame)
{
    return view->extent.range.start + (size_t)frame * view->slab->shape->frame_size;
}

static inline size_t view_frames_size(const struct view *view, uint32_t frames)
{
    return (size_t)frames * view->slab->shape->frame_size;
}

/* Where the slab itself has the byte that the view shows at address. */
static inline char *view_source(const struct view *view, uintptr_t address)
{
    return view->slab->memory + view_frames_size(view, view->first_frame) +
           (address - view->extent.range.start);
}

bool view_is_sound(const struct view *view);

#endif
