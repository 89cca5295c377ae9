/* dg::counted. An object of dg::make_counted has a count of its own, which needs no root. */
#include "api/handle/subobject.h"
#include "api/typed/assign.h"
#include "api/typed/kill.h"
#include "api/typed/share.h"

static bool needs_no_root(dg_handle h)
{
    return !h.bits || shares_of(h);
}

EXPORT void dg_share_(dg_handle *place, dg_handle value)
{
    dg_handle old = whole_of(*place);
    dg_handle whole = whole_of(value);
    if (UNLIKELY(atomic_load_explicit(&assign_has_added_roots, memory_order_relaxed) ||
                 !needs_no_root(old) || (whole.bits && !share_acquire(whole)))) {
        assign_to_counted(place, value, ORIGIN(API_SHARE));
        return;
    }
    *place = value;
    if (old.bits && share_release(old))
        kill_unshared(old, ORIGIN(API_SHARE));
}
