/* Calls on pages, where the program would notice that its heap is shared memory seen many times. */
#include "heap/aliased/view.h"
#include "heap/heap.h"
#include "heap/mlockall.h"
#include "intercept/next_symbol.h"
#include "pages/limits.h"

#include <errno.h>

DECLARE_NEXT(madvise);
DECLARE_NEXT(mlockall);
DECLARE_NEXT(mprotect);
DECLARE_NEXT(munlockall);

/* The program may treat the pages of its blocks as its own, and so change or hide their canaries.
 */
static void skip_checks_on(uintptr_t start, size_t size)
{
    uintptr_t end = start + align_up(size, page_size());
    for (uintptr_t at = start; at < end && regions_span(at);) {
        struct block block;
        heap_find(at, &block);
        bool is_live = block.state == BLOCK_LIVE;
        if (is_live && (block.address - block.canary_before >= start ||
                        block.address + block.size < end || !block.guarded))
            stores_skip_checks(at, SKIP_OWN_PAGES);
        size_t step = region_has(REGION_UNGUARDED, at) ? MIN_ALIGNMENT : page_size();
        at = max_size(at + step, is_live ? block.address + block.size : 0);
    }
}

static bool keeps_contents(int advice)
{
    return (advice >= MADV_NORMAL && advice <= MADV_WILLNEED) || advice == MADV_HUGEPAGE ||
           advice == MADV_NOHUGEPAGE || advice == MADV_DONTDUMP || advice == MADV_DODUMP;
}

EXPORT int madvise(void *start, size_t size, int advice)
{
    uintptr_t address = (uintptr_t)start;
    if (address % page_size() != 0 || keeps_contents(advice))
        return NEXT(madvise)(start, size, advice);
    struct block block = {.state = BLOCK_NONE};
    if ((advice == MADV_DONTNEED || advice == MADV_FREE) && region_has(REGION_ALIASED, address))
        heap_find(address, &block);
    size_t room = block.state == BLOCK_LIVE ? room_in(block.address, block.size, address) : 0;
    if (room > 0) {
        /* Private pages read as zero afterwards, and these shared ones must too. */
        memset(block.bytes + block.size - room, 0, min_size(align_up(size, page_size()), room));
        return 0;
    }
    skip_checks_on(address, size);
    return NEXT(madvise)(start, size, advice);
}

EXPORT int mprotect(void *start, size_t size, int protection)
{
    int result = NEXT(mprotect)(start, size, protection);
    uintptr_t address = (uintptr_t)start;
    if (result != 0 || thread_is_in_heap())
        return result;
    if (region_has(REGION_ALIASED, address)) {
        views_lock();
        struct view *view = view_find(address);
        if (view)
            view_note_protection(view, (struct range){address, address + size}, protection);
        views_unlock();
    } else if (!(protection & PROT_WRITE)) {
        skip_checks_on(address, size);
    }
    return 0;
}

EXPORT int mlockall(int flags)
{
    int saved_errno = errno;
    if (NEXT(mlockall)(flags) != 0 && !(errno == ENOMEM && mlockall_piece_by_piece(flags)))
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
