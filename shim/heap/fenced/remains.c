#include "heap/fenced/remains.h"

#include "base/meta.h"
#include "base/settings.h"

#include <string.h>

#define HALF_SIZE (2 * MIB)
#define LARGEST_KEPT (128 * KIB)

struct kept_copy {
    uintptr_t address;
    size_t size;
    char bytes[];
};

/* One fills while the other keeps the copies before. */
static struct half {
    char *copies;
    _Atomic size_t used;
} halves[2];
static struct half *filling = halves;

static size_t space_for(size_t size)
{
    return align_up(sizeof(struct kept_copy) + size, sizeof(struct kept_copy));
}

void remains_keep(uintptr_t address, size_t size)
{
    uintptr_t first_page = align_down(address, page_size());
    if (!(settings()->keep_going || *settings()->suppressions) || size > LARGEST_KEPT ||
        (size >= page_size() && !memory_is_readable(first_page, address + size - first_page)) ||
        (address == first_page && !memory_is_readable(address, 1)))
        return;
    if (filling->used + space_for(size) > HALF_SIZE) {
        filling = &halves[filling == halves];
        filling->used = 0;
    }
    if (!filling->copies && !(filling->copies = meta_alloc(HALF_SIZE)))
        return;
    struct kept_copy *copy = (struct kept_copy *)(filling->copies + filling->used);
    *copy = (struct kept_copy){address, size};
    memcpy(copy->bytes, (const char *)address, size);
    filling->used += space_for(size);
}

void remains_copy(uintptr_t address, struct range wanted, char *copy)
{
    /* With no lock, since a fault may interrupt its holder: so trust no size. */
    for (const struct half *half = halves; half < halves + COUNT_OF(halves); half++) {
        for (size_t at = 0, used = half->used; at < used;) {
            const struct kept_copy *kept = (const struct kept_copy *)(half->copies + at);
            size_t size = min_size(kept->size, HALF_SIZE - at - sizeof *kept);
            uintptr_t start = max_size(wanted.start, address);
            uintptr_t end = min_size(wanted.end, address + size);
            if (kept->address == address && start < end)
                memcpy(copy + (start - wanted.start), kept->bytes + (start - address), end - start);
            at += space_for(size);
        }
    }
}
