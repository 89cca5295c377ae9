/* A span knows the entry of each of its slots. Any other block is filed by its level, the log of
 * its size, in a grid whose cells are that large. So at each level in use, a block that has an
 * address starts in that address's cell or in the one before. */
#include "api/handle/address_index.h"

#include "api/handle/chain.h"
#include "api/handle/handle_span.h"
#include "base/notice.h"

#define LEVEL_BITS 6

/* A program may make any number of statics of one object, so they have a grid of their own. */
static struct grid {
    struct wordmap cells;
    uint64_t levels;
} grids[2];

static uint64_t key_of(unsigned level, uintptr_t address)
{
    return ((address >> level) + 1) << LEVEL_BITS | level;
}

static bool is_in_a_grid(dg_handle h)
{
    return tag_of(h) != TAG_ZONE && tag_of(h) != TAG_GUARD && !placement_of(h).span;
}

void address_index_add(dg_handle h)
{
    struct handle_place place = placement_of(h);
    if (place.span)
        *span_entry_of(place) = index_of(h);
    if (!is_in_a_grid(h))
        return;
    struct grid *grid = &grids[is_static(h)];
    unsigned level = ceil_log2(size_of(h));
    grid->levels |= (uint64_t)1 << level;
    if (!chain_add(&grid->cells, key_of(level, place.address), CHAIN_OF_CELL, h))
        WARN_ONCE("out of memory: some handles cannot be found from their addresses");
}

void address_index_remove(dg_handle h)
{
    if (is_in_a_grid(h))
        chain_remove(&grids[is_static(h)].cells, key_of(ceil_log2(size_of(h)), address_of(h)),
                     CHAIN_OF_CELL, h);
}

/* A block of a zone may fill all of the block that the zone lies in. */
static bool is_inner(dg_handle h, dg_handle other)
{
    return size_of(h) == size_of(other) ? (state_of(other) & STATE_HOST) != 0
                                        : size_of(h) < size_of(other);
}

static void consider(dg_handle h, uintptr_t address, size_t size, dg_handle *best)
{
    size_t room = max_size(size_of(h), 1);
    if (has_block(state_of(h)) && size <= room && address - address_of(h) <= room - size &&
        (!best->bits || is_inner(h, *best)))
        *best = h;
}

static void search_grid(const struct grid *grid, uintptr_t address, size_t size, dg_handle *best)
{
    for (uint64_t levels = grid->levels; levels; levels &= levels - 1) {
        unsigned level = (unsigned)__builtin_ctzl(levels);
        for (uintptr_t back = 0; back <= 1 && back << level <= address; back++)
            for (dg_handle h = chain_first(&grid->cells, key_of(level, address - (back << level)));
                 h.bits; h = chain_next(CHAIN_OF_CELL, h))
                consider(h, address, size, best);
    }
}

dg_handle handle_around(uintptr_t address, size_t size, enum statics statics)
{
    dg_handle best = DG_NONE;
    struct handle_place place = {address, span_around(address)};
    if (place.span && *span_entry_of(place))
        consider(handle_at(*span_entry_of(place)), address, size, &best);
    search_grid(&grids[false], address, size, &best);
    if (statics == STATICS_TOO)
        search_grid(&grids[true], address, size, &best);
    return best;
}

dg_handle handle_around_unlocked(uintptr_t address)
{
    dg_handle best = DG_NONE;
    for (size_t b = 1; b < table_count(); b++)
        if (tag_of(handle_at((entry_index)b)) != TAG_GUARD)
            consider(handle_at((entry_index)b), address, 1, &best);
    return best;
}
