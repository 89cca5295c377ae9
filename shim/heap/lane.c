#include "heap/lane.h"

#include "base/notice.h"
#include "base/sys.h"

#include <errno.h>

#define TIB ((size_t)1 << 40)

/* What one page table covers: the kernel moves and frees whole ones much faster. */
#define TABLE_SPAN (page_size() / sizeof(uint64_t) * page_size())

/* Finding addresses vacant a piece at a time would take too long beyond this. */
#define LARGEST_UNMAPPED_CLAIM (TIB / 16)

struct lane lanes[LANE_COUNT];

void lanes_lay_out(void)
{
    /* Libraries lie near 128 TiB, near 21 with an unlimited stack, or from 42 up in the legacy
     * layout; executables lie near 0 or at 85. Ours shows which this is, and lends its randomness.
     */
    const struct range usual = {24 * TIB, 84 * TIB};
    const struct range under_legacy = {2 * TIB, 40 * TIB};
    uintptr_t library = (uintptr_t)lanes_lay_out;
    struct range space = range_contains(usual, library) ? under_legacy : usual;
    space.start += align_down(hash_step(0, library) >> 26, TABLE_SPAN);

    uintptr_t views = space.start + PLAIN_LANE_SIZE;
    uintptr_t large = align_down(views + (space.end - views) / 4 * 3, TABLE_SPAN);
    const uintptr_t bounds[LANE_COUNT + 1] = {space.start, views, large, space.end};
    for (unsigned id = 0; id < LANE_COUNT; id++)
        lanes[id] = (struct lane){{bounds[id], bounds[id]}, bounds[id], bounds[id + 1]};
}

static void advance(struct lane *lane, uintptr_t next)
{
    lane->next = next;
    lane->used.end = max_size(lane->used.end, next);
}

error_number lane_claim(enum lane_id id, size_t size, size_t alignment, int protection,
                        uintptr_t *address)
{
    struct lane *lane = &lanes[id];
    size_t room = lane->limit - lane->used.start;
    if (size > room || alignment > room)
        return ENOMEM;
    if (size >= TABLE_SPAN && id != LANE_PLAIN)
        alignment = max_size(alignment, TABLE_SPAN);

    bool wrapped = false;
    uintptr_t next = lane->next;
    for (size_t stride = size;;) {
        *address = align_up(next, alignment);
        if (*address + size > lane->limit) {
            if (wrapped)
                return ENOMEM;
            wrapped = true;
            next = lane->used.start;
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
    if (wrapped && lane->used.end > lane->limit - room / 2)
        WARN_ONCE("every address has been used once, so the oldest freed blocks stop trapping as "
                  "their addresses are used again; mode=sample uses far fewer");
    advance(lane, *address + size);
    return 0;
}

error_number lane_claim_unmapped(enum lane_id id, size_t size, uintptr_t *address)
{
    struct lane *lane = &lanes[id];
    *address = align_up(lane->next, TABLE_SPAN);
    if (*address > lane->limit || size > lane->limit - *address || size > LARGEST_UNMAPPED_CLAIM)
        return ENOMEM;
    for (size_t offset = 0; offset < size; offset += TABLE_SPAN) {
        error_number error = memory_map_at(*address + offset, TABLE_SPAN, PROT_NONE);
        if (error)
            return error;
        memory_unmap(*address + offset, TABLE_SPAN);
    }
    advance(lane, *address + size);
    return 0;
}
