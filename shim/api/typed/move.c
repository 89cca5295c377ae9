#include "api/typed/move.h"

#include "api/handle/packing.h"
#include "api/handle/storage.h"
#include "api/handle/thread_cache.h"
#include "api/typed/field.h"
#include "api/zone/mediator.h"

#include <errno.h>
#include <string.h>

error_number move_block(dg_handle h, struct handle_place to, size_t size, struct losses *losses)
{
    if (!entry_flag(h, STATE_STAYS, STATE_MOVING))
        return EBUSY;
    bool moved = fields_move(h, to.address, size, losses);
    if (moved) {
        memmove((void *)to.address, (void *)address_of(h), min_size(size, size_of(h)));
        entry_place(h, to, size);
    }
    entry_unflag(h, STATE_MOVING);
    return moved ? 0 : ENOMEM;
}

bool move_whole(dg_handle h, struct handle_place to)
{
    return move_block(h, to, size_of(h), NULL) == 0;
}

static bool is_in_movable_zone(dg_handle h)
{
    return (zone_of(h)->flags & DG_MOVABLE) != 0;
}

EXPORT size_t dg_compact(void)
{
    size_t bytes = 0;
    struct api_fault fault;
    fault.found = false;
    {
        ZONES_LOCKED;
        if (zones_reentered())
            return 0;
        for (struct zone *zone = &heap_zone; zone; zone = zone_after(zone)) {
            bytes += mediator_compact(zone, move_whole, &fault);
        }
        table_lock();
        thread_cache_empty();
        bytes += packing_run(is_in_movable_zone, move_whole);
        table_unlock();
    }
    fault_raise(&fault, ORIGIN(CALL_COMPACT));
    return bytes;
}
