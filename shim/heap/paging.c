/* Calls on pages, where the program would notice that its heap is shared memory seen many times, or
 * that our mappings count against its ulimit -l. */

#include "base/maps.h"
#include "base/meta.h"
#include "base/sys.h"
#include "heap/aliased/arena.h"
#include "heap/aliased/view_pages.h"
#include "heap/heap.h"
#include "heap/stores.h"
#include "heap/thread_state.h"
#include "heap/upkeep.h"
#include "pages/limits.h"
#include "pages/region.h"

#include <errno.h>

/* The program may treat the pages of its blocks as its own, and so change or hide the canaries. */
static void skip_checks_on(struct range pages)
{
    for (uintptr_t at = pages.start; at < pages.end && regions_span(at);) {
        struct block block;
        heap_find(at, &block);
        bool is_live = block.state == BLOCK_LIVE;
        if (is_live && (block.address - block.canary_before >= pages.start ||
                        block.address + block.size < pages.end || !block.guarded))
            stores_skip_checks(at, SKIP_OWN_PAGES);
        size_t step = region_has(REGION_UNGUARDED, at) ? MIN_ALIGNMENT : page_size();
        at = max_size(at + step, is_live ? block.address + block.size : 0);
    }
}

bool heap_before_advice(struct range pages, int advice)
{
    struct block block = {.state = BLOCK_NONE};
    if ((advice == MADV_DONTNEED || advice == MADV_FREE) && heap_is_shared_at(pages.start))
        heap_find(pages.start, &block);
    size_t room = block.state == BLOCK_LIVE ? room_in(block.address, block.size, pages.start) : 0;
    /* Private pages read as zero afterwards, and these shared ones must too. */
    if (room > 0)
        memset(block.bytes + block.size - room, 0, min_size(pages.end - pages.start, room));
    else
        skip_checks_on(pages);
    return room > 0;
}

void heap_after_protection(struct range pages, int protection)
{
    if (this_thread.is_inside)
        return;
    if (heap_is_shared_at(pages.start)) {
        views_lock();
        struct view *view = view_find(pages.start);
        if (view)
            view_note_protection(view, pages, protection);
        views_unlock();
    } else if (!(protection & PROT_WRITE)) {
        skip_checks_on(pages);
    }
}

bool heap_is_shared_at(uintptr_t address)
{
    return region_has(REGION_ALIASED, address);
}

void heap_move_descriptor(void)
{
    view_move_descriptor();
}

bool heap_repair_fault(int signal_number, uintptr_t address)
{
    if (snapshot_settle())
        return true;
    /* Under uffd a live page faults too, if the kernel or the program has unmapped it. */
    if (signal_number != SIGBUS || !heap_is_shared_at(address) || !thread_try_entering_heap())
        return false;
    bool is_restored = arena_restore_page(address);
    thread_leave_heap();
    return is_restored;
}

static void unlock(struct range range)
{
    memory_unlock(range.start, range.end - range.start);
}

/* Yields the memory of our records, for index 0, 1, ... until it returns false. */
static bool records(size_t index, struct range *range)
{
    if (index > 0)
        return meta_chunk(index - 1, range);
    *range = module_of_dangle() ? module_of_dangle()->range : (struct range){0};
    return true;
}

static void unlock_records(void)
{
    struct range range;
    for (size_t i = 0; records(i, &range); i++)
        unlock(range);
}

/* The kernel may have merged a mapping of the program's with one of ours. */
static bool lock_all_but_records(struct range rest)
{
    while (rest.start < rest.end) {
        struct range first = {rest.end, rest.end};
        struct range range;
        for (size_t i = 0; records(i, &range); i++)
            if (range.end > rest.start && range.start < first.start)
                first = range;
        if (first.start > rest.start &&
            SYS(mlock2, rest.start, first.start - rest.start, MLOCK_ONFAULT) != 0)
            return false;
        rest.start = align_up(first.end, page_size());
    }
    return true;
}

struct pass {
    bool is_of_blocks, has_failed;
};

static void lock_mapping(const struct mapping *mapping, void *context)
{
    struct pass *pass = context;
    uintptr_t start = mapping->range.start;
    bool has_blocks = regions_span(start) || heap_owns(start);
    if (mapping->readable && !view_find(start) && has_blocks == pass->is_of_blocks)
        pass->has_failed |= !lock_all_but_records(mapping->range);
}

static bool lock_mappings(bool is_of_blocks)
{
    struct pass pass = {.is_of_blocks = is_of_blocks};
    heap_lock_all();
    bool has_seen_all = maps_visit(lock_mapping, &pass);
    heap_unlock_all();
    return has_seen_all && !pass.has_failed;
}

bool heap_lock_memory_piece_by_piece(int flags)
{
    if (!lock_mappings(false) ||
        ((flags & MCL_FUTURE) && SYS(mlockall, flags & ~MCL_CURRENT) != 0)) {
        SYS(munlockall);
        return false;
    }
    /* Blocks take more room here than they would natively. */
    if (!lock_mappings(true))
        limits_blame(EAGAIN);
    return true;
}

/* Unlocks the views, which could not be revoked, and under a limit our records. */
void heap_after_mlockall(void)
{
    limits_set_all_locked(true);
    views_lock();
    const struct view *view = NULL;
    LIST_FOREACH (view, &all_views, all)
        unlock(view->extent.range);
    views_unlock();
    if (limits_locking_is_limited())
        unlock_records();
}

bool upkeep_make_room(void)
{
    if (!limits_locking_is_limited())
        return false;
    limits_blame(EAGAIN);
    unlock_records();
    views_lock();
    const struct slab *slab = NULL;
    LIST_FOREACH (slab, &all_slabs, all)
        memory_unlock((uintptr_t)slab->memory, slab_size(slab));
    views_unlock();
    return true;
}
