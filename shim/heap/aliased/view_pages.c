#include "heap/aliased/view_pages.h"

#include "base/notice.h"
#include "base/sys.h"
#include "heap/usage.h"
#include "pages/limits.h"
#include "pages/revoke.h"
#include "pages/uffd.h"

#include <errno.h>

static bool is_freed(enum frame_state state)
{
    return state != FRAME_UNUSED && state != FRAME_LIVE;
}

/* Under mprotect, each change between dead and other frames starts another mapping. */
static long mappings_added(const struct view *view, uint32_t first, uint32_t end)
{
    const uint8_t *states = view->states;
    long added = (first > 0 && states[first - 1] != FRAME_DEAD) +
                 (end < view->frame_count && states[end] != FRAME_DEAD);
    for (uint32_t frame = first ? first : 1; frame <= end && frame < view->frame_count; frame++)
        added -= (states[frame - 1] == FRAME_DEAD) != (states[frame] == FRAME_DEAD);
    return added;
}

static void add_mappings(struct view *view, long mappings)
{
    view->mappings += mappings;
    limits_account(mappings, 0);
}

static error_number revoke_frames(const struct view *view, uint32_t first, uint32_t end)
{
    uintptr_t address = view_frame_address(view, first);
    size_t size = view_frames_size(view, end - first);
    error_number error = revoke_pages(view->back_end, address, size);
    /* Locked pages refuse, and a freed block has no more need of its lock. */
    if (error == EINVAL && memory_unlock(address, size) == 0)
        error = revoke_pages(view->back_end, address, size);
    return error;
}

/* The end of the run from first of frames that are passed and not live. */
static uint32_t end_of_gap(const struct view *view, uint32_t first, uint32_t passed)
{
    while (first < passed && view->states[first] != FRAME_LIVE)
        first++;
    return first;
}

static void map_live_frames(struct view *view)
{
    for (uint32_t first = 0, end = 0; first < view->populated; first = end + 1) {
        for (end = first; end < view->populated && !is_freed(view->states[end]);)
            end++;
        if (end > first)
            revoke_populate(view->back_end, view_frame_address(view, first),
                            view_frames_size(view, end - first));
    }
}

static void reinstate_uffd_views(void)
{
    struct view *view = NULL;
    LIST_FOREACH (view, &all_views, all)
        if (view->back_end == REVOKE_UFFD)
            view_reinstate(view);
}

static void check_descriptor(void)
{
    if (revoke_back_end() != REVOKE_UFFD || uffd_is_intact())
        return;
    WARN_ONCE("the program closed our userfaultfd with a direct system call, and freed blocks did "
              "not trap from then until now; revoke=mprotect needs no descriptor");
    revoke_reopen();
    reinstate_uffd_views();
}

static error_number enrol(struct view *view)
{
    struct range range = view->extent.range;
    for (;;) {
        enum back_end back_end = revoke_choose();
        error_number error = revoke_register(back_end, range.start, range.end - range.start);
        if (!error)
            view->back_end = back_end;
        if (!error || !revoke_give_up(back_end))
            return error;
    }
}

/* Swap may be turned on while the program runs. */
static void check_for_swap(void)
{
    if (revoke_back_end() != REVOKE_UFFD || !revoke_swap_is_on() || !revoke_give_up(REVOKE_UFFD))
        return;
    reinstate_uffd_views();
    uffd_drop_inherited(false);
}

error_number view_register(struct view *view)
{
    check_descriptor();
    check_for_swap();
    return enrol(view);
}

static void expose(struct view *view, uint32_t frame)
{
    if (view->states[frame] == FRAME_DYING || view->states[frame] == FRAME_POISONED)
        usage_totals.unrevoked++;
    if (is_freed(view->states[frame]))
        view->states[frame] = FRAME_EXPOSED;
}

/* Frames that still hold a slot keep their state: whoever gives the slot back changes it. */
static void revoke_again(struct view *view, uint32_t first, uint32_t end)
{
    long mappings = view->back_end == REVOKE_MPROTECT ? (first > 0) + (end < view->frame_count) : 0;
    if (!limits_admit_mappings(SHARE_ALIASED, mappings))
        return;
    error_number error = revoke_frames(view, first, end);
    if (error)
        limits_blame(error);
    else
        add_mappings(view, mappings);
}

void view_reinstate(struct view *view)
{
    if (enrol(view) != 0)
        view->back_end = REVOKE_MPROTECT;
    add_mappings(view, 1 - view->mappings);
    if (view->back_end == REVOKE_UFFD)
        map_live_frames(view);
    uint32_t passed = __atomic_load_n(&view->cursor, __ATOMIC_ACQUIRE);
    for (uint32_t first = 0, end = 0; first < passed; first = end + 1) {
        end = end_of_gap(view, first, passed);
        while (first < end && !is_freed(view->states[first]))
            first++;
        if (first < end)
            revoke_again(view, first, end);
    }
}

bool view_populate(struct view *view, uint32_t end)
{
    slab_back(view->slab, view->first_frame + end);
    if (view->back_end == REVOKE_UFFD && !uffd_is_intact()) {
        views_lock();
        check_descriptor();
        views_unlock();
    }
    error_number error = revoke_populate(view->back_end, view_frame_address(view, view->cursor),
                                         view_frames_size(view, end - view->cursor));
    if (error) {
        views_lock();
        if (!revoke_give_up(view->back_end))
            limits_blame(error);
        views_unlock();
        return false;
    }
    view->populated = end;
    return true;
}

bool view_can_revoke(const struct view *view, uint32_t frame)
{
    return view->back_end != REVOKE_MPROTECT ||
           limits_admit_mappings(SHARE_ALIASED, mappings_added(view, frame, frame + 1));
}

uint32_t view_skipped_before(const struct view *view, uint32_t frame)
{
    uint32_t first = frame;
    while (first > 0 && view->states[first - 1] == FRAME_UNUSED)
        first--;
    return first;
}

bool view_revoke_quickly(const struct view *view, uint32_t first, uint32_t end)
{
    /* mprotect has to count its mappings, and the kernel runs it one at a time anyway. */
    enum back_end back_end = view->back_end;
    return back_end != REVOKE_MPROTECT && revoke_pages(back_end, view_frame_address(view, first),
                                                       view_frames_size(view, end - first)) == 0;
}

static bool try_frames(struct view *view, uint32_t first, uint32_t end)
{
    /* A back end that fails here may pass its own trial, and so be chosen again. */
    error_number error = 0;
    for (unsigned attempt = 0; attempt < REVOKE_NONE; attempt++) {
        enum back_end back_end = view->back_end;
        long mappings = back_end == REVOKE_MPROTECT ? mappings_added(view, first, end) : 0;
        if (back_end == REVOKE_NONE || !limits_admit_mappings(SHARE_ALIASED, mappings))
            return false;
        error = revoke_frames(view, first, end);
        if (!error) {
            add_mappings(view, mappings);
            return true;
        }
        views_lock();
        if (revoke_give_up(back_end) && enrol(view) == 0 && view->back_end == REVOKE_UFFD)
            map_live_frames(view);
        views_unlock();
        if (view->back_end == back_end && back_end == REVOKE_MPROTECT)
            break;
        if (view->back_end == back_end)
            view->back_end = REVOKE_MPROTECT;
    }
    limits_blame(error);
    return false;
}

void view_revoke(struct view *view, uint32_t first, uint32_t end)
{
    bool revoked = try_frames(view, first, end);
    for (uint32_t frame = first; frame < end; frame++) {
        if (revoked)
            view->states[frame] = FRAME_DEAD;
        else if (view->states[frame] != FRAME_DEAD)
            expose(view, frame);
    }
}

bool view_restore_page(struct view *view, uintptr_t address)
{
    uintptr_t page = align_down(address, page_size());
    uintptr_t source = (uintptr_t)view_source(view, page);
    memory_touch(source, page_size());
    if (uffd_is_intact() && uffd_map(page, page_size()) == 0)
        return true;
    /* The userfaultfd no longer obeys us, so put a mapping there that it does not govern. */
    view->back_end = REVOKE_MPROTECT;
    add_mappings(view, 2);
    return memory_alias(source, page_size(), page) == 0;
}

void view_move_descriptor(void)
{
    views_lock();
    if (uffd_step_aside() != 0) {
        revoke_reopen();
        reinstate_uffd_views();
    }
    views_unlock();
}
