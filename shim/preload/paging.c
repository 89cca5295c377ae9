/* Calls on pages, where the program would notice that its heap is shared memory seen many times. */
#include "base/maps.h"
#include "base/sys.h"
#include "heap/aliased/view.h"
#include "heap/heap.h"
#include "heap/mlockall.h"
#include "pages/limits.h"
#include "preload/next_symbol.h"

#include <errno.h>

DECLARE_NEXT(madvise);
DECLARE_NEXT(mlockall);
DECLARE_NEXT(mprotect);
DECLARE_NEXT(munlockall);

/* Private pages read as zero after MADV_DONTNEED, and a block's whole pages must too. */
EXPORT int madvise(void *start, size_t size, int advice)
{
    uintptr_t address = (uintptr_t)start;
    struct block block = {.state = BLOCK_NONE};
    if ((advice == MADV_DONTNEED || advice == MADV_FREE) && address % page_size() == 0 &&
        region_has(REGION_ALIASED, address))
        heap_find(address, &block);
    size_t offset = address - block.address;
    if (block.state != BLOCK_LIVE || offset > block.size)
        return NEXT(madvise)(start, size, advice);
    memset(block.bytes + offset, 0, min_size(align_up(size, page_size()), block.size - offset));
    return 0;
}

EXPORT int mprotect(void *start, size_t size, int protection)
{
    int result = NEXT(mprotect)(start, size, protection);
    uintptr_t address = (uintptr_t)start;
    if (result == 0 && region_has(REGION_ALIASED, address) && !thread_is_in_heap()) {
        views_lock();
        struct view *view = view_find(address);
        if (view)
            view_note_protection(view, (struct range){address, address + size}, protection);
        views_unlock();
    }
    return result;
}

static void lock_unless_view(const struct mapping *mapping, void *failed)
{
    struct range range = mapping->range;
    if (mapping->readable && !view_find(range.start) &&
        SYS(mlock2, range.start, range.end - range.start, MLOCK_ONFAULT) != 0)
        *(bool *)failed = true;
}

/* The kernel holds every view against ulimit -l, though they add no memory. */
static bool lock_piece_by_piece(int flags)
{
    bool failed = false;
    if (maps_visit(lock_unless_view, &failed) && !failed &&
        (!(flags & MCL_FUTURE) || SYS(mlockall, flags & ~MCL_CURRENT) == 0))
        return true;
    SYS(munlockall);
    return false;
}

EXPORT int mlockall(int flags)
{
    int saved_errno = errno;
    if (NEXT(mlockall)(flags) != 0 && !(errno == ENOMEM && lock_piece_by_piece(flags)))
        return -1;
    errno = saved_errno;
    mlockall_begin();
    return 0;
}

EXPORT int munlockall(void)
{
    limits_set_all_locked(false);
    return NEXT(munlockall)();
}
