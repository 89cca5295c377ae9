#include "api/handle/describe.h"

#include "api/handle/fault.h"
#include "api/handle/table.h"

/* A zone's storage may lie in another block, and one of its blocks may fill all of that. */
static bool is_inner(dg_handle h, dg_handle other)
{
    return size_of(h) == size_of(other) ? (state_of(other) & STATE_HOST) != 0
                                        : size_of(h) < size_of(other);
}

dg_handle handle_around(uintptr_t address, size_t size)
{
    dg_handle best = DG_NONE;
    for (size_t b = 1; b < table_count(); b++) {
        uint64_t state = state_at((entry_index)b);
        dg_handle h = {(state & KEY_MASK) | b};
        size_t room = max_size(size_of(h), 1);
        if (has_block(state) && size <= room && address - address_of(h) <= room - size &&
            (!best.bits || is_inner(h, best)))
            best = h;
    }
    return best;
}

bool handle_describe_address(uintptr_t address, struct error *state)
{
    dg_handle best = handle_around(address, 1);
    if (!best.bits)
        return false;
    *state = (struct error){.address = address};
    fault_describe_block(best, state);
    return true;
}
