/* The stretches of address space that blocks live in. They lie far from where the kernel puts
 * mappings, so nothing need be reserved: an address stays dead by staying unmapped. */
#ifndef DANGLE_HEAP_LANE_H
#define DANGLE_HEAP_LANE_H

#include "base/memory.h"

enum lane_id {
    LANE_PLAIN,
    LANE_VIEWS,
    LANE_LARGE,
    LANE_COUNT
};

#define PLAIN_LANE_SIZE ((size_t)1 << 40)

struct lane {
    struct range used; /* every address that was ever handed out */
    uintptr_t next, limit;
};

extern struct lane lanes[LANE_COUNT];

static inline bool lane_has(enum lane_id lane, uintptr_t address)
{
    return range_contains(lanes[lane].used, address);
}

/* Also the page after, which a run off the newest block reaches. */
static inline bool lane_is_near(enum lane_id lane, uintptr_t address)
{
    return lane_has(lane, address) || lane_has(lane, address - page_size());
}

void lanes_lay_out(void);

/* Maps private memory at the next unused addresses. Callers take turns within a lane. */
error_number lane_claim(enum lane_id id, size_t size, size_t alignment, int protection,
                        uintptr_t *address);

/* Takes the next addresses if they are vacant, but leaves them unmapped: ulimit -v may have room
 * to move a mapping there and yet none to reserve them. */
error_number lane_claim_unmapped(enum lane_id id, size_t size, uintptr_t *address);

#endif
