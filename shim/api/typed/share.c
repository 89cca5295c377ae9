#include "api/typed/share.h"

atomic_bool shares_in_use;

bool share_condemn(dg_handle h)
{
    while (!entry_condemn(h, PINNERS_MASK)) {
        if (!entry_flag(h, 0, STATE_ORPHAN))
            return false;
        side_of(h)->shares = h.bits & KEY_MASK;
        /* The last pin may have gone too early to see that. */
        if ((state_of(h) & PINNERS_MASK) || !shares_change(h, h.bits & KEY_MASK, 0))
            return false;
    }
    return true;
}

bool share_end_orphan(dg_handle h)
{
    uint64_t unshared = h.bits & KEY_MASK;
    return shares_of(h) == unshared && shares_change(h, unshared, 0) && share_condemn(h);
}
