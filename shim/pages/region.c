#include "pages/region.h"

#include "base/notice.h"
#include "base/sys.h"

#include <errno.h>

#define TIB ((size_t)1 << 40)

/* What one page table covers: the kernel moves and frees whole ones much faster. */
#define TABLE_SPAN (page_size() / sizeof(uint64_t) * page_size())

/* Finding addresses vacant a piece at a time would take too long beyond this. */
#define LARGEST_UNMAPPED_CLAIM (TIB / 16)

struct region regions[REGION_COUNT];

void regions_lay_out(void)
{
    /* Libraries lie near 128 TiB, near 21 with an unlimited stack, or from 42 up in the legacy
     * layout; executables lie near 0 or at 85. Ours shows which this is, and lends its randomness.
     */
    const struct range usual = {24 * TIB, 84 * TIB};
    const struct range under_legacy = {2 * TIB, 40 * TIB};
    uintptr_t library = (uintptr_t)regions_lay_out;
    struct range space = range_contains(usual, library) ? under_legacy : usual;
    space.start += align_down(hash_step(0, library) >> 26, TABLE_SPAN);

    uintptr_t views = space.start + UNGUARDED_REGION_SIZE;
    uintptr_t large = align_down(views + (space.end - views) / 4 * 3, TABLE_SPAN);
    const uintptr_t bounds[REGION_COUNT + 1] = {space.start, views, large, space.end};
    for (unsigned id = 0; id < REGION_COUNT; id++)
        regions[id] = (struct region){{bounds[id], bounds[id]}, bounds[id], bounds[id + 1]};
}

static void advance(struct region *region, uintptr_t next)
{
    region->next = next;
    region->used.end = max_size(region->used.end, next);
}

error_number region_claim(enum region_id id, size_t size, size_t alignment, int protection,
                          uintptr_t *address)
{
    struct region *region = &regions[id];
    size_t room = region->limit - region->used.start;
    if (size > room || alignment > room)
        return ENOMEM;
    if (size >= TABLE_SPAN && id != REGION_UNGUARDED)
        alignment = max_size(alignment, TABLE_SPAN);

    bool wrapped = false;
    uintptr_t next = region->next;
    for (size_t stride = size;;) {
        *address = align_up(next, alignment);
        if (*address + size > region->limit) {
            if (wrapped)
                return ENOMEM;
            wrapped = true;
            next = region->used.start;
            stride = size;
            continue;
        }
        error_number error = memory_map_at(*address, size, protection);
        if (error == 0)
            break;
        if (error != EEXIST)
            return error;
        next = *address + stride;
        stride *= 2;
    }
    if (wrapped && region->used.end > region->limit - room / 2)
        WARN_ONCE("every address has been used once, so the oldest freed blocks stop trapping as "
                  "their addresses are used again; mode=sample uses far fewer");
    advance(region, *address + size);
    return 0;
}

error_number region_claim_unmapped(enum region_id id, size_t size, uintptr_t *address)
{
    struct region *region = &regions[id];
    *address = align_up(region->next, TABLE_SPAN);
    if (*address > region->limit || size > region->limit - *address ||
        size > LARGEST_UNMAPPED_CLAIM)
        return ENOMEM;
    for (size_t offset = 0; offset < size; offset += TABLE_SPAN) {
        error_number error = memory_map_at(*address + offset, TABLE_SPAN, PROT_NONE);
        if (error)
            return error;
        memory_unmap(*address + offset, TABLE_SPAN);
    }
    advance(region, *address + size);
    return 0;
}
