#include "base/map_probe.h"

#include "base/sys.h"
#include "base/variables.h"

#include <errno.h>

static bool is_all_mapped(uintptr_t start, size_t size)
{
    return SYS(msync, start, size, MS_ASYNC) == 0;
}

/* The kernel looks for what is in the way before it applies the limits on memory. */
static bool is_all_free(uintptr_t start, size_t size)
{
    long result = SYS(mmap, start, size, PROT_NONE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1, 0);
    if (result >= 0)
        SYS(munmap, result, size);
    return result != -EEXIST;
}

/* Where the longest range from start that has the property ends. */
static uintptr_t end_of_run(uintptr_t start, uintptr_t limit, bool (*holds)(uintptr_t, size_t))
{
    bool is_growing = true;
    for (size_t step = page_size(); step >= page_size(); step = is_growing ? step * 2 : step / 2) {
        if (step <= limit - start && holds(start, step))
            start += step;
        else
            is_growing = false;
    }
    return start;
}

bool map_probe_visit(mapping_visitor *visit, void *context)
{
    uintptr_t stack = align_down((uintptr_t)__libc_stack_end, page_size());
    if (!is_all_mapped(stack, page_size()) || is_all_free(stack, page_size()))
        return false;
    /* The kernel refuses a range that has the last page in it, whatever else is there. */
    uintptr_t limit = ((uintptr_t)1 << ceil_log2(stack)) - page_size();
    for (uintptr_t at = page_size(); (at = end_of_run(at, limit, is_all_free)) < limit;) {
        struct range range = {at, end_of_run(at, limit, is_all_mapped)};
        if (range.end == at)
            return false;
        visit(&(struct mapping){.range = range,
                                .readable = true,
                                .writable = true,
                                .name = range_contains(range, stack) ? "[stack]" : ""},
              context);
        at = range.end;
    }
    return true;
}
