/* The stretches of address space that blocks live in. They lie far from where the kernel puts
 * mappings, so nothing need be reserved: an address stays dead by staying unmapped. */
#ifndef DANGLE_PAGES_REGION_H
#define DANGLE_PAGES_REGION_H

#include "base/memory.h"

enum region_id {
    REGION_UNGUARDED,
    REGION_ALIASED,
    REGION_FENCED,
    REGION_COUNT
};

#define UNGUARDED_REGION_SIZE ((size_t)1 << 40)

struct region {
    struct range used; /* every address that was ever handed out */
    uintptr_t next, limit;
};

extern struct region regions[REGION_COUNT];

static inline bool region_has(enum region_id region, uintptr_t address)
{
    return range_contains(regions[region].used, address);
}

/* Also the page after, which a run off the newest block reaches. */
static inline bool region_is_near(enum region_id region, uintptr_t address)
{
    return region_has(region, address) || region_has(region, address - page_size());
}

void regions_lay_out(void);

/* Maps private memory at the next unused addresses. Callers take turns within a region. */
error_number region_claim(enum region_id id, size_t size, size_t alignment, int protection,
                          uintptr_t *address);

/* Takes the next addresses if they are vacant, but leaves them unmapped: ulimit -v may have room
 * to move a mapping there and yet none to reserve them. */
error_number region_claim_unmapped(enum region_id id, size_t size, uintptr_t *address);

#endif
