#include "heap/aliased/view.h"

#include "base/lock.h"
#include "base/meta.h"
#include "base/sys.h"
#include "pages/limits.h"
#include "pages/region.h"

#include <errno.h>

#define GRANULE_SHIFT 16

/* Protections are kept as their difference from this, so that zero means unchanged. */
#define USUAL_ACCESS (PROT_READ | PROT_WRITE)

/* A core has a page for each block of a view. Beyond this it has them only once, in the slabs. */
#define MOST_DUMPED (1024 * MIB)

struct view_list all_views;

static struct directory directory = {.granule_shift = GRANULE_SHIFT};
static _Atomic size_t count;
static size_t dumped_bytes;
static struct lock lock;
static signal_mask holder_mask;

void views_lock(void)
{
    signal_mask mask = sys_block_signals();
    lock_acquire(&lock);
    holder_mask = mask;
}

void views_unlock(void)
{
    signal_mask mask = holder_mask;
    lock_release(&lock);
    sys_restore_signals(mask);
}

struct view *view_find(uintptr_t address)
{
    return (struct view *)directory_find(&directory, address);
}

size_t view_count(void)
{
    return count;
}

static size_t page_count(const struct view *view)
{
    return view_frames_size(view, view->frame_count) / page_size();
}

void view_note_protection(struct view *view, struct range pages, int protection)
{
    if (!view->protections)
        view->protections = meta_alloc(page_count(view));
    struct range own = view->extent.range;
    for (uintptr_t page = pages.start; view->protections && page < min_size(pages.end, own.end);
         page += page_size())
        view->protections[(page - own.start) / page_size()] = (uint8_t)(protection ^ USUAL_ACCESS);
}

static void restore_protections(const struct view *view)
{
    for (size_t page = 0; view->protections && page < page_count(view); page++)
        if (view->protections[page])
            memory_protect(view->extent.range.start + page * page_size(), page_size(),
                           view->protections[page] ^ USUAL_ACCESS);
}

error_number view_remap(struct view *view)
{
    uintptr_t start = view->extent.range.start;
    size_t size = view->extent.range.end - start;
    error_number error = memory_alias((uintptr_t)view_source(view, start), size, start);
    if (error)
        return error;
    /* A child that we were not told of then faults, instead of sharing its parent's heap. */
    memory_advise(start, size, MADV_DONTFORK);
    if (!view->is_dumped)
        memory_advise(start, size, MADV_DONTDUMP);
    /* Locked pages cannot be revoked. The slab keeps the memory itself locked. */
    if (limits_all_locked())
        memory_unlock(start, size);
    restore_protections(view);
    return 0;
}

static error_number map(struct view *view, size_t size)
{
    uintptr_t start = 0;
    size_t alignment = max_size((size_t)1 << GRANULE_SHIFT, page_size());
    /* With a gap after each view, a runaway write stops before it reaches a second slab. */
    struct page_request wanted = {.size = size, .alignment = alignment, .margin = page_size()};
    error_number error = region_claim(REGION_ALIASED, wanted, &start);
    if (error)
        return error;
    view->extent.range = (struct range){start, start + size};
    error = view_remap(view);
    if (!error && !directory_add(&directory, &view->extent))
        error = ENOMEM;
    if (error) {
        memory_unmap(start, size);
        view->extent.range = (struct range){0};
    }
    return error;
}

error_number view_create(struct view *view)
{
    size_t size = view_frames_size(view, view->frame_count);
    view->cursor = view->populated = view->held = view->poisoned = 0;
    view->is_dumped = dumped_bytes + size <= MOST_DUMPED;
    view->states = meta_alloc(view->frame_count);
    error_number error = view->states ? map(view, size) : ENOMEM;
    if (error) {
        meta_free(view->states, view->frame_count);
        return error;
    }
    view->serial = ++view->slab->last_serial % SERIAL_BIT | SERIAL_BIT;
    view->mappings = 1;
    view->slab->view_count++;
    LIST_INSERT_HEAD(&all_views, view, all);
    count++;
    dumped_bytes += view->is_dumped ? size : 0;
    limits_account(1, (long)size);
    return 0;
}

void view_destroy(struct view *view)
{
    size_t size = view_frames_size(view, view->frame_count);
    directory_remove(&directory, &view->extent);
    memory_unmap(view->extent.range.start, size);
    view->extent.range = (struct range){0};
    meta_free(view->states, view->frame_count);
    meta_free(view->protections, page_count(view));
    view->protections = NULL;
    view->slab->view_count--;
    LIST_REMOVE(view, all);
    count--;
    dumped_bytes -= view->is_dumped ? size : 0;
    limits_account(-view->mappings, -(long)size);
}

bool view_is_sound(const struct view *view)
{
    uint32_t in_state[FRAME_EXPOSED + 1] = {0};
    for (uint32_t frame = 0; frame < view->frame_count; frame++) {
        if (frame >= view->cursor && view->states[frame] != FRAME_UNUSED)
            return false;
        in_state[view->states[frame]]++;
    }
    return view->cursor <= view->frame_count && view->poisoned == in_state[FRAME_POISONED] &&
           view->held == in_state[FRAME_LIVE] + in_state[FRAME_DYING] + view->poisoned;
}
