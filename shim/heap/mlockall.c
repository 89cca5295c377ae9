#include "heap/mlockall.h"

#include "base/meta.h"
#include "heap/aliased/view.h"
#include "pages/limits.h"

#include <errno.h>

static void unlock(struct range range)
{
    memory_unlock(range.start, range.end - range.start);
}

static void unlock_records(void)
{
    struct range chunk;
    for (size_t i = 0; meta_chunk(i, &chunk); i++)
        unlock(chunk);
    if (module_of_dangle())
        unlock(module_of_dangle()->range);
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
