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

/* At most. */
#define UNGUARDED_REGION_SIZE ((size_t)1 << 40)

struct region {
    struct range used; /* every address that was ever handed out */
    uintptr_t next, limit;
    uintptr_t anchor; /* a page that keeps the newest page table in being, or 0 */
};

/* Hidden, since another library's IFUNC resolver may call strlen before we are relocated. */
extern HIDDEN struct region regions[REGION_COUNT];

static inline bool region_has(enum region_id region, uintptr_t address)
{
    uintptr_t end = __atomic_load_n(&regions[region].used.end, __ATOMIC_RELAXED);
    return range_contains((struct range){regions[region].used.start, end}, address);
}

/* Whether address is between the first and the last region, and so may be in one. */
static inline bool regions_span(uintptr_t address)
{
    return range_contains((struct range){regions[0].used.start, regions[REGION_COUNT - 1].limit},
                          address);
}

/* Also the pages that a run off the first or the newest block reaches. */
bool region_is_near(enum region_id region, uintptr_t address);

void regions_lay_out(void);

struct page_request {
    size_t size, alignment;
    size_t margin; /* left unused on each side */
    int protection;
    enum map_need need;
};

/* Maps private memory at the next unused addresses. Callers must hold a lock within a region. */
error_number region_claim(enum region_id id, struct page_request wanted, uintptr_t *address);

/* Takes the next addresses if they are vacant, but leaves them unmapped: ulimit -v may have room
 * to move a mapping there and yet none to reserve them. */
error_number region_claim_unmapped(enum region_id id, struct page_request wanted,
                                   uintptr_t *address);

#endif
