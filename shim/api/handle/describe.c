#include "api/handle/describe.h"

#include "api/handle/address_index.h"
#include "api/handle/fault.h"
#include "api/handle/kill_history.h"

bool handle_describe_address(uintptr_t address, struct error *state)
{
    dg_handle h = handle_around_unlocked(address);
    if (!h.bits)
        return false;
    *state = (struct error){.address = address};
    fault_describe_block(h, state);
    return true;
}

static void name_live(struct error *error)
{
    for (size_t b = 1; b < table_count(); b++) {
        dg_handle h = handle_at((entry_index)b);
        uint64_t state = state_of(h);
        if (has_block(state) && !(state & STATE_BORROWED) &&
            address_of(h) == error->block.address && size_of(h) == error->block.size) {
            error->block.handle = h.bits;
            error->allocation = handle_event_unpack(entry_at(index_of(h))->birth);
        }
    }
}

void handle_name_in_error(struct error *error)
{
    struct kill_record record;
    /* The program's own pool may lie where a handle's block once was. */
    if (error->allocation.call && starts_with(error->allocation.call, "DG_POOL_"))
        return;
    if (!error->block.freed) {
        name_live(error);
    } else if (kill_history_find_at(error->address, &record) ||
               kill_history_find_at(error->block.address, &record)) {
        if (record.address < error->block.address || record.size > error->block.size)
            return;
        error->block.counted &= record.size == error->block.size;
        error->block.address = record.address;
        error->block.size = record.size;
        error->block.handle = record.handle.bits;
        error->allocation = handle_event_unpack(record.birth);
        error->free = handle_event_unpack(record.death);
        if (!error->detail && kill_record_is_move(&record))
            error->detail = "the block moved, which only its handle can follow";
    }
}
