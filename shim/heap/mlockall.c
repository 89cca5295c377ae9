#include "heap/mlockall.h"

#include "base/maps.h"
#include "base/meta.h"
#include "base/sys.h"
#include "heap/aliased/view.h"
#include "heap/stores.h"
#include "pages/limits.h"
#include "pages/region.h"

#include <errno.h>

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

bool mlockall_piece_by_piece(int flags)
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

void mlockall_begin(void)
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

bool mlockall_make_room(void)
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
