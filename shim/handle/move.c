#include "handle/move.h"

#include "handle/block.h"
#include "handle/field.h"
#include "handle/mediator.h"
#include "handle/packing.h"
#include "handle/resident.h"

#include <errno.h>
#include <string.h>

error_number move_block(dg_handle h, struct placement to, size_t size, struct losses *losses)
{
    if (!entry_flag(h, PINNERS_MASK, STATE_MOVING))
        return EBUSY;
    bool moved = fields_move(h, to.address, size, losses);
    if (moved) {
        memmove((void *)to.address, (void *)address_of(h), min_size(size, size_of(h)));
        entry_place(entry_at(index_of(h)), h, (uint32_t)state_of(h), to, size);
    }
    entry_unflag(h, STATE_MOVING);
    return moved ? 0 : ENOMEM;
}

static error_number resize_plain(dg_handle h, size_t size)
{
    if (!entry_flag(h, PINNERS_MASK, STATE_MOVING))
        return EBUSY;
    bool stretched = block_stretch(h, size);
    entry_unflag(h, STATE_MOVING);
    if (stretched)
        return 0;
    struct placement from = placement_of(h);
    size_t old_size = size_of(h);
    struct placement to = block_allocate(size, alignment_of(state_of(h)));
    if (!to.address)
        return ENOMEM;
    error_number error = move_block(h, to, size, NULL);
    block_deallocate(error ? to : from, error ? size : old_size);
    return error;
}

EXPORT bool dg_resize(dg_handle h, size_t size)
{
    uint64_t state = state_of(h);
    error_number error = EINVAL;
    if (state & STATE_RESIDENT) {
        error = resident_resize(h, size, ORIGIN(CALL_RESIZE));
    } else if (!(state & STATE_BORROWED)) {
        table_lock();
        error = resize_plain(h, size);
        table_unlock();
    }
    if (error)
        errno = is_live(state_of(h)) ? error : ESTALE;
    else
        table_note_size(size);
    return !error;
}

EXPORT size_t dg_compact(void)
{
    size_t bytes = 0;
    struct fault fault;
    fault.found = false;
    {
        ZONES_LOCKED;
        if (zones_reentered())
            return 0;
        for (struct zone *zone = &heap_zone; zone; zone = zone_after(zone)) {
            bytes += mediator_compact(zone, &fault);
        }
        table_lock();
        bytes += packing_run();
        table_unlock();
    }
    fault_raise(&fault, ORIGIN(CALL_COMPACT));
    return bytes;
}
