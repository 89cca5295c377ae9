#include "pages/region.h"

#include "base/notice.h"
#include "base/sys.h"
#include "base/variables.h"

#include <errno.h>

#define TIB ((size_t)1 << 40)

/* What one page table covers: the kernel moves and frees whole ones much faster. */
#define TABLE_SPAN (page_size() / sizeof(uint64_t) * page_size())

/* Finding addresses vacant a piece at a time would take too long beyond this. */
#define LARGEST_UNMAPPED_CLAIM (TIB / 16)

struct region regions[REGION_COUNT];

#define NEARBY (64 * KIB)

void regions_lay_out(void)
{
    /* In 128ths of the address space, libraries lie near 128, near 21 with an unlimited stack, or
     * from 42 up in the legacy layout; executables lie near 0 or at 85. Ours shows which this is,
     * and lends its randomness. Poison has room for 47 bits. */
    uintptr_t library = (uintptr_t)regions_lay_out;
    size_t unit = min_size((size_t)1 << ceil_log2((uintptr_t)__libc_stack_end), 128 * TIB) / 128;
    const struct range usual = {24 * unit, 84 * unit};
    const struct range under_legacy = {2 * unit, 40 * unit};
    struct range space = range_contains(usual, library) ? under_legacy : usual;
    space.start += align_down(hash_step(0, library) >> 16 & (unit / 4 - 1), TABLE_SPAN);

    size_t quarter = align_down((space.end - space.start) / 4, TABLE_SPAN);
    uintptr_t aliased = space.start + min_size(quarter, UNGUARDED_REGION_SIZE);
    uintptr_t fenced = align_down(aliased + (space.end - aliased) / 2, TABLE_SPAN);
    const uintptr_t bounds[REGION_COUNT + 1] = {space.start, aliased, fenced, space.end};
    for (unsigned id = 0; id < REGION_COUNT; id++)
        regions[id] = (struct region){{bounds[id], bounds[id]}, bounds[id], bounds[id + 1], 0};
}

bool region_is_near(enum region_id region, uintptr_t address)
{
    struct range used = regions[region].used;
    return used.start != used.end &&
           range_contains((struct range){used.start - NEARBY, used.end + NEARBY}, address);
}

static void advance(struct region *region, uintptr_t next)
{
    region->next = next;
    if (next > region->used.end)
        __atomic_store_n(&region->used.end, next, __ATOMIC_RELEASE);
}

/* Unmapping the last page under a page table frees the table, and those above it, and the next
 * block would make them again: ten times the cost of the block under shadow paging. */
static void keep_tables_beyond(struct region *region, uintptr_t end, bool is_needed)
{
    uintptr_t previous = region->anchor;
    uintptr_t wanted = is_needed ? align_up(end + 1, TABLE_SPAN) - page_size() : 0;
    if (wanted == previous)
        return;
    region->anchor =
        wanted && memory_map_at(wanted, page_size(), PROT_NONE, MAP_IF_POSSIBLE) == 0 ? wanted : 0;
    if (previous)
        memory_unmap(previous, page_size());
}

error_number region_claim(enum region_id id, struct page_request wanted, uintptr_t *address)
{
    struct region *region = &regions[id];
    size_t room = region->limit - region->used.start;
    if (wanted.size > room || wanted.alignment > room)
        return ENOMEM;
    if (wanted.size >= TABLE_SPAN && id != REGION_UNGUARDED)
        wanted.alignment = max_size(wanted.alignment, TABLE_SPAN);

    bool wrapped = false;
    uintptr_t next = region->next;
    for (size_t stride = wanted.size;;) {
        *address = align_up(next + wanted.margin, wanted.alignment);
        uintptr_t end = *address + wanted.size + wanted.margin;
        if (end > region->limit) {
            if (wrapped)
                return ENOMEM;
            wrapped = true;
            next = region->used.start;
            stride = wanted.size;
            continue;
        }
        keep_tables_beyond(region, end, id == REGION_FENCED && wanted.margin > 0);
        error_number error = memory_map_at(*address, wanted.size, wanted.protection, wanted.need);
        if (error == 0)
            break;
        if (error != EEXIST)
            return error;
        next = *address + stride;
        stride *= 2;
    }
    if (wrapped && region->used.end > region->limit - room / 2)
        WARN_ONCE("every address has been used once, so the oldest freed blocks stop trapping as "
                  "their addresses are used again; --mode=adaptive uses far fewer");
    advance(region, *address + wanted.size + wanted.margin);
    return 0;
}

error_number region_claim_unmapped(enum region_id id, struct page_request wanted,
                                   uintptr_t *address)
{
    struct region *region = &regions[id];
    *address = align_up(region->next + wanted.margin, TABLE_SPAN);
    size_t length = wanted.size + wanted.margin;
    if (*address > region->limit || length > region->limit - *address ||
        length > LARGEST_UNMAPPED_CLAIM)
        return ENOMEM;
    keep_tables_beyond(region, align_up(*address + length, TABLE_SPAN), true);
    for (size_t offset = 0; offset < length; offset += TABLE_SPAN) {
        error_number error =
            memory_map_at(*address + offset, TABLE_SPAN, PROT_NONE, MAP_IF_POSSIBLE);
        if (error)
            return error;
        memory_unmap(*address + offset, TABLE_SPAN);
    }
    advance(region, *address + length);
    return 0;
}
