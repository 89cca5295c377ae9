#include "api/typed/move.h"

#include "api/handle/host.h"
#include "api/handle/packing.h"
#include "api/handle/storage.h"
#include "api/handle/thread_cache.h"
#include "api/typed/field.h"
#include "api/zone/mediator.h"

#include <errno.h>
#include <string.h>

error_number move_block(dg_handle h, struct handle_place to, size_t size, struct handle_event move,
                        struct losses *losses)
{
    if (!entry_flag(h, STATE_STAYS, STATE_MOVING))
        return EBUSY;
    bool moved = fields_move(h, to.address, size, losses);
    if (moved) {
        memmove((void *)to.address, (void *)address_of(h), min_size(size, size_of(h)));
        mediator_note_departure(h, move);
        table_lock();
        block_place(h, to, size, move);
        table_unlock();
        mediator_note_arrival(h);
    }
    entry_unflag(h, STATE_MOVING);
    return moved ? 0 : ENOMEM;
}

bool move_whole(dg_handle h, struct handle_place to)
{
    /* Only a host keeps a record of the move. */
    struct handle_event move =
        host() ? handle_event_of(ORIGIN(API_COMPACT)) : (struct handle_event){0};
    return !(state_of(h) & STATE_HAS_PARTS) && move_block(h, to, size_of(h), move, NULL) == 0;
}

static bool is_in_movable_zone(dg_handle h)
{
    return (zone_of(h)->flags & DG_MOVABLE) != 0;
}

/* A host has no holes to close. Every block that could have moved does move, so that a pointer
 * which outlives the compaction traps. */
static size_t move_all_in_host(void)
{
    for (size_t b = 1; b < table_count(); b++) {
        dg_handle h = handle_at((entry_index)b);
        uint64_t state = state_of(h);
        uint32_t stays = STATE_STAYS | STATE_HAS_PARTS | STATE_BORROWED | STATE_MEDIATED;
        if (!is_live(state) || (state & stays) || !is_in_movable_zone(h))
            continue;
        struct handle_place from = placement_of(h);
        struct handle_place to = block_allocate(&(struct opening){
            .size = size_of(h), .alignment = alignment_of(state), .birth = entry_at(b)->birth});
        if (to.address)
            block_deallocate(move_whole(h, to) ? from : to, size_of(h), API_COMPACT);
    }
    return block_bytes_released();
}

EXPORT size_t dg_compact(void)
{
    /* Unwinding may enter the loader, so the stack is learnt before any lock is taken. */
    if (host())
        handle_event_of(ORIGIN(API_COMPACT));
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
        bytes += host() ? move_all_in_host() : packing_run(is_in_movable_zone, move_whole);
        table_unlock();
    }
    fault_raise(&fault, ORIGIN(API_COMPACT));
    return bytes;
}
