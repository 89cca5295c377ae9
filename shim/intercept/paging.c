/* The calls on pages that the heap must hear of. */
#include "heap/heap.h"
#include "intercept/export.h"
#include "pages/limits.h"

#include <errno.h>
#include <sys/mman.h>

DECLARE_GLIBC(madvise);
DECLARE_GLIBC(mlockall);
DECLARE_GLIBC(mprotect);
DECLARE_GLIBC(munlockall);

static struct range pages_at(const void *start, size_t size)
{
    return (struct range){(uintptr_t)start, (uintptr_t)start + align_up(size, page_size())};
}

static bool keeps_contents(int advice)
{
    return (advice >= MADV_NORMAL && advice <= MADV_WILLNEED) || advice == MADV_HUGEPAGE ||
           advice == MADV_NOHUGEPAGE || advice == MADV_DONTDUMP || advice == MADV_DODUMP;
}

EXPORT int madvise(void *start, size_t size, int advice)
{
    bool is_done = (uintptr_t)start % page_size() == 0 && !keeps_contents(advice) &&
                   heap_before_advice(pages_at(start, size), advice);
    return is_done ? 0 : GLIBC(madvise)(start, size, advice);
}

EXPORT int mprotect(void *start, size_t size, int protection)
{
    int result = GLIBC(mprotect)(start, size, protection);
    if (result == 0)
        heap_after_protection(pages_at(start, size), protection);
    return result;
}

EXPORT int mlockall(int flags)
{
    int saved_errno = errno;
    if (GLIBC(mlockall)(flags) != 0 && !(errno == ENOMEM && heap_lock_memory_piece_by_piece(flags)))
        return -1;
    errno = saved_errno;
    heap_after_mlockall();
    return 0;
}

EXPORT int munlockall(void)
{
    limits_set_all_locked(false);
    return GLIBC(munlockall)();
}
