#include "api/handle/reservation.h"

#include "base/sys.h"

#include <string.h>

#define LARGEST_EXTENT ((size_t)PTRDIFF_MAX / 2)

static size_t whole_pages(size_t size)
{
    return align_up(max_size(size, 1), page_size());
}

uintptr_t extent_map(size_t size, size_t alignment)
{
    if (size > LARGEST_EXTENT || alignment > LARGEST_EXTENT)
        return 0;
    size = whole_pages(size);
    size_t slack = whole_pages(alignment) - page_size();
    uintptr_t start = (uintptr_t)memory_map(size + slack);
    if (!start)
        return 0;
    uintptr_t address = align_up(start, alignment);
    if (address != start)
        memory_unmap(start, address - start);
    if (address != start + slack)
        memory_unmap(address + size, start + slack - address);
    return address;
}

void extent_unmap(uintptr_t address, size_t size)
{
    /* Making a hole fails at vm.max_map_count. */
    if (memory_unmap(address, whole_pages(size)) != 0)
        memory_discard(address, whole_pages(size));
}

uintptr_t extent_resize(uintptr_t address, size_t size, size_t new_size)
{
    if (new_size > LARGEST_EXTENT)
        return 0;
    long result = (long)address;
    if (whole_pages(new_size) != whole_pages(size))
        result = SYS(mremap, address, whole_pages(size), whole_pages(new_size), MREMAP_MAYMOVE);
    if (result < 0)
        return 0;
    if (new_size > size)
        memset((char *)result + size, 0, min_size(new_size, whole_pages(size)) - size);
    return (uintptr_t)result;
}

static size_t bytes_in_memory(struct range range)
{
    unsigned char present[256];
    size_t total = 0;
    while (range.start < range.end) {
        size_t pages = min_size((range.end - range.start) / page_size(), sizeof present);
        memset(present, 0, pages);
        SYS(mincore, range.start, pages * page_size(), present);
        for (size_t page = 0; page < pages; page++)
            total += (present[page] & 1) * page_size();
        range.start += pages * page_size();
    }
    return total;
}

size_t extent_discard(struct range range)
{
    range = (struct range){align_up(range.start, page_size()), align_down(range.end, page_size())};
    if (range.start >= range.end)
        return 0;
    size_t bytes = bytes_in_memory(range);
    /* Locked pages refuse. */
    return memory_advise(range.start, range.end - range.start, MADV_DONTNEED) == 0 ? bytes : 0;
}
