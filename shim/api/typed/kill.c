#include "api/typed/kill.h"

#include "api/handle/fault.h"
#include "api/handle/pin.h"
#include "api/handle/quick.h"
#include "api/handle/storage.h"
#include "api/typed/loss.h"
#include "api/typed/teardown.h"

#include <errno.h>

static NOINLINE void report_late_kill(dg_handle h, const struct origin *origin)
{
    struct api_fault fault;
    if (fault_classify(h) == DG_STATE_STALE)
        fault_set_bare(&fault, ERROR_DOUBLE_FREE, h);
    else
        fault_set_forged(&fault, ERROR_BAD_FREE, h);
    fault_raise(&fault, origin);
}

static NOINLINE void report_own_pin(dg_handle h, const struct origin *origin)
{
    struct api_fault fault;
    fault_set(&fault, ERROR_BAD_FREE, h, OWN_PIN_DETAIL);
    fault_raise(&fault, origin);
}

static bool destroy_areas(dg_handle h, const struct origin *origin)
{
    struct losses losses = {0};
    bool destroyed = teardown_areas(h, &losses, origin);
    loss_settle(&losses, origin);
    return destroyed;
}

static NOINLINE bool close_plain(dg_handle h, struct handle_event death)
{
    thread_cache_start();
    table_lock();
    const struct handle_span *span = placement_of(h).span;
    if (thread_cache && span && span->bin < LINEAR_BINS)
        thread_cache_make_room(span->bin);
    block_close(h, death);
    table_unlock();
    return true;
}

/* False if h was not a member. */
static bool finish(dg_handle h, const struct origin *origin)
{
    if (!entry_condemn(h, 0))
        return false;
    struct handle_event death = handle_event_of(origin);
    uint64_t state = state_of(h);
    pin_wait(h);
    /* A zoned block may be gone already, with its zone. */
    if (is_dying(state) && !(state & (STATE_ZONED | STATE_HOST)))
        return close_plain(h, death);
    loss_after_kill(h, death, origin);
    return true;
}

/* Apart, so that dg_kill needs no frame. Stacks leave out our own functions. */
static NOINLINE bool kill_block(dg_handle h)
{
    const struct origin *origin = ORIGIN(CALL_KILL);
    if (is_live(state_of(h)) && pin_is_ours(h)) {
        report_own_pin(h, origin);
        return false;
    }
    /* Areas go first, so that the kill can still fail, unless a destructor may need them. */
    uint64_t state = state_of(h);
    if (is_live(state) && (state & (STATE_HOST | STATE_FIXED)) == STATE_HOST &&
        !destroy_areas(h, origin))
        return false;
    if (finish(h, origin))
        return true;
    if (h.bits && settings()->double_kill)
        report_late_kill(h, origin);
    return false;
}

EXPORT bool dg_kill(dg_handle h)
{
    enum quick_kill progress = kill_quickly(h);
    if (LIKELY(progress == KILL_DONE))
        return true;
    if (progress == KILL_CONDEMNED)
        return close_plain(h, handle_event_from(STACK_NONE, CALL_KILL, THREAD_NONE));
    return kill_block(h);
}

void kill_variable(dg_handle h, const struct origin *origin)
{
    if (!has_block(state_of(h)))
        return;
    if (pin_is_ours(h)) {
        report_own_pin(h, origin);
        pin_abandon(h);
    }
    /* If another thread is killing it, those who have it pinned still need the variable. */
    if (!finish(h, origin))
        pin_wait(h);
}

bool kill_zone(dg_zone zone, bool keep_top, const struct origin *origin)
{
    struct losses losses = {0};
    error_number error = teardown_zone(zone, keep_top, &losses, origin);
    loss_settle(&losses, origin);
    if (error)
        errno = error;
    return !error;
}

EXPORT bool dg_zone_reset(dg_zone zone)
{
    return kill_zone(zone, true, ORIGIN(CALL_ZONE_RESET));
}

EXPORT bool dg_zone_destroy(dg_zone zone)
{
    return kill_zone(zone, false, ORIGIN(CALL_ZONE_DESTROY));
}
