#include "base/memory.h"

#include "base/sys.h"

#include <errno.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/auxv.h>

#define READ_WRITE (PROT_READ | PROT_WRITE)
#define BALLAST_MAPPINGS 16

size_t memory_known_page_size;

static uintptr_t ballast;
static _Atomic int ballast_left;

size_t memory_ask_page_size(void)
{
    size_t size = getauxval(AT_PAGESZ);
    __atomic_store_n(&memory_known_page_size, size, __ATOMIC_RELAXED);
    return size;
}

static error_number error_of(long result)
{
    return result < 0 ? (error_number)-result : 0;
}

void memory_keep_ballast(void)
{
    ballast = (uintptr_t)memory_reserve(BALLAST_MAPPINGS * page_size(), PROT_NONE);
    if (!ballast)
        return;
    for (size_t page = 1; page < BALLAST_MAPPINGS; page += 2)
        memory_protect(ballast + page * page_size(), page_size(), PROT_READ);
    ballast_left = BALLAST_MAPPINGS;
}

/* Helps only if the count of mappings is what failed, in which case even one page fails. */
static bool drop_ballast(void)
{
    if (ballast_left <= 0)
        return false;
    long probe = SYS(mmap, 0, page_size(), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (probe >= 0) {
        memory_unmap((uintptr_t)probe, page_size());
        return false;
    }
    int page = --ballast_left;
    return page >= 0 && memory_unmap(ballast + (size_t)page * page_size(), page_size()) == 0;
}

static long map(uintptr_t address, size_t size, int protection, int flags, bool vital)
{
    long result = 0;
    do
        result = SYS(mmap, address, size, protection, flags | MAP_ANONYMOUS, -1, 0);
    while (result == -ENOMEM && vital && drop_ballast());
    /* Sandboxes often allow only the flags that glibc's malloc uses. */
    const int dispensable = MAP_FIXED_NOREPLACE | MAP_NORESERVE | MAP_POPULATE;
    if ((result == -EPERM || result == -ENOSYS) && (flags & dispensable))
        result =
            SYS(mmap, address, size, protection, (flags & ~dispensable) | MAP_ANONYMOUS, -1, 0);
    return result;
}

static void *map_anywhere(size_t size, int protection, int flags)
{
    long result =
        map(0, size, protection, flags, protection == READ_WRITE && (flags & MAP_PRIVATE));
    return result < 0 ? NULL : (void *)result;
}

void *memory_map(size_t size)
{
    return map_anywhere(size, READ_WRITE, MAP_PRIVATE);
}

void *memory_map_shared(size_t size)
{
    void *memory = map_anywhere(size, READ_WRITE, MAP_SHARED | MAP_NORESERVE);
    /* With shmem_enabled=always, each slab would cost a huge page however little it is used. */
    if (memory)
        memory_advise((uintptr_t)memory, size, MADV_NOHUGEPAGE);
    return memory;
}

void *memory_reserve(size_t size, int protection)
{
    return map_anywhere(size, protection, MAP_PRIVATE | MAP_NORESERVE);
}

error_number memory_map_at(uintptr_t address, size_t size, int protection, enum map_need need)
{
    long result = map(address, size, protection,
                      MAP_PRIVATE | MAP_FIXED_NOREPLACE | (need == MAP_AND_FILL ? MAP_POPULATE : 0),
                      need == MAP_VITAL);
    if (result >= 0 && (uintptr_t)result != address) {
        /* Without the flag, or before Linux 4.17, the address is only a hint. */
        memory_unmap((uintptr_t)result, size);
        return EEXIST;
    }
    return error_of(result);
}

error_number memory_map_over(uintptr_t address, size_t size, int protection)
{
    return error_of(
        map(address, size, protection, MAP_PRIVATE | MAP_FIXED, protection == READ_WRITE));
}

error_number memory_alias(uintptr_t source, size_t size, uintptr_t target)
{
    return memory_move(source, 0, target, size);
}

error_number memory_move(uintptr_t source, size_t size, uintptr_t target, size_t new_size)
{
    return error_of(SYS(mremap, source, size, new_size, MREMAP_MAYMOVE | MREMAP_FIXED, target));
}

error_number memory_unmap(uintptr_t address, size_t size)
{
    return error_of(SYS(munmap, address, size));
}

error_number memory_protect(uintptr_t address, size_t size, int protection)
{
    return error_of(SYS(mprotect, address, size, protection));
}

error_number memory_advise(uintptr_t address, size_t size, int advice)
{
    return error_of(SYS(madvise, address, size, advice));
}

error_number memory_unlock(uintptr_t address, size_t size)
{
    return error_of(SYS(munlock, address, size));
}

void memory_discard(uintptr_t address, size_t size)
{
    /* Locked pages refuse, and so may a sandbox. */
    if (memory_advise(address, size, MADV_DONTNEED) != 0)
        memset((void *)address, 0, size);
}

bool memory_is_readable(uintptr_t address, size_t size)
{
    if (size > page_size() && memory_advise(address, size, MADV_POPULATE_READ) == 0)
        return true;
    for (uintptr_t page = address; page < address + size; page += page_size())
        if (!sys_readable(page))
            return false;
    return true;
}

void memory_touch(uintptr_t address, size_t size)
{
    if (memory_advise(address, size, MADV_POPULATE_READ) == 0)
        return;
    for (uintptr_t page = address; page < address + size; page += page_size())
        (void)*(const volatile char *)page;
}
