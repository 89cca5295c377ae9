#include "api/handle/storage.h"

#include "api/handle/kill_history.h"
#include "api/handle/reservation.h"

#include <string.h>

/* BIN_COUNT if the block needs pages of its own. */
static size_t choose_bin(size_t size, size_t alignment)
{
    if (size > LARGEST_SLOT || alignment > page_size())
        return BIN_COUNT;
    /* Spans start on a page, so slots whose size is a power of two are aligned to it. */
    if (alignment > GRAIN)
        size = (size_t)1 << ceil_log2(max_size(size, alignment));
    return bin_for(max_size(size, 1));
}

struct handle_place block_allocate(size_t size, size_t alignment)
{
    size_t bin = choose_bin(size, alignment);
    if (bin == BIN_COUNT)
        return (struct handle_place){extent_map(size, alignment), NULL};
    struct handle_place slot = span_take(bin);
    if (slot.address)
        memset((void *)slot.address, 0, size);
    return slot;
}

void block_deallocate(struct handle_place placement, size_t size)
{
    if (placement.span)
        span_give(placement);
    else
        extent_unmap(placement.address, size);
}

bool block_stretch(dg_handle h, size_t size)
{
    size_t alignment = alignment_of(state_of(h));
    size_t old_size = size_of(h);
    struct handle_place placement = placement_of(h);
    if (choose_bin(size, alignment) != (placement.span ? placement.span->bin : BIN_COUNT))
        return false;
    if (!placement.span)
        placement.address =
            alignment <= page_size() ? extent_resize(placement.address, old_size, size) : 0;
    else if (size > old_size)
        memset((char *)placement.address + old_size, 0, size - old_size);
    if (!placement.address)
        return false;
    entry_place(h, placement, size);
    return true;
}

dg_handle block_open(const struct opening *opening)
{
    if (!table_has_room())
        return DG_NONE;
    table_note_size(opening->size);
    return table_open(opening);
}

void block_close(dg_handle h, struct handle_event death)
{
    uint64_t state = state_of(h);
    if (!(state & (STATE_BORROWED | STATE_MEDIATED)))
        block_deallocate(placement_of(h), size_of(h));
    kill_history_add(h, death);
    table_close(entry_at(index_of(h)), h, death);
}
