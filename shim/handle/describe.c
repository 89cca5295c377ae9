#include "handle/describe.h"

#include "handle/fault.h"
#include "handle/table.h"

bool handle_describe_address(uintptr_t address, struct error *state)
{
    /* A zone's storage may lie in another block: the smallest is the one that is meant. */
    dg_handle best = DG_NONE;
    for (size_t b = 1; b < table_count(); b++) {
        dg_handle h = handle_at((entry_index)b);
        if (has_block(state_of(h)) && address - address_of(h) < max_size(size_of(h), 1) &&
            (!best.bits || size_of(h) < size_of(best)))
            best = h;
    }
    if (!best.bits)
        return false;
    *state = (struct error){.address = address};
    fault_describe_block(best, state);
    return true;
}
