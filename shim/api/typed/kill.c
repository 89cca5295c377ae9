#include "api/typed/kill.h"

#include "api/handle/fault.h"
#include "api/handle/pin.h"
#include "api/handle/quick.h"
#include "api/handle/storage.h"
#include "api/handle/subobject.h"
#include "api/typed/destructor.h"
#include "api/typed/loss.h"
#include "api/typed/share.h"
#include "api/typed/teardown.h"
#include "api/typed/type.h"
#include "base/sys.h"

#include <errno.h>

static NOINLINE void report_late_kill(dg_handle h, const struct origin *origin)
{
    /* A program may well free a block first, and then kill its dg_static of it. */
    struct kill_record record;
    if (kill_history_find(h, &record) && handle_event_call(record.death) == API_HOST_END)
        return;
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
    pin_set_own_fault(&fault, h);
    fault_raise(&fault, origin);
}

static bool destroy_areas(dg_handle h, const struct origin *origin)
{
    struct losses losses = {0};
    bool destroyed = teardown_areas(h, &losses, origin);
    loss_settle(&losses, origin);
    return destroyed;
}

static NOINLINE void close_plain(dg_handle h, struct handle_event death)
{
    table_lock();
    const struct handle_span *span = placement_of(h).span;
    if (thread_cache && span && span->bin < LINEAR_BINS)
        thread_cache_make_room(span->bin);
    block_close(h, death);
    table_unlock();
}

static ALWAYS_INLINE void destroy_object(dg_handle h)
{
    destructor_run(h);
    atomic_store_explicit(&side_of(h)->shares, 0, memory_order_relaxed);
}

static void end_dying(dg_handle h, struct handle_event death, const struct origin *origin)
{
    uint64_t state = state_of(h);
    pin_wait(h);
    /* A zoned block may be gone already, with its zone. */
    if (!is_dying(state) || (state & (STATE_ZONED | STATE_HOST))) {
        loss_after_kill(h, death, origin);
        return;
    }
    if (state & STATE_OBJECT)
        destroy_object(h);
    if (!call_site_is_busy(origin->from.pc) || !thread_cache ||
        !is_usual(state_of(h), PHASE_DYING) || !close_into_cache(h, death, sys_microseconds()))
        close_plain(h, death);
}

/* False if h was not a member. */
static bool finish(dg_handle h, const struct origin *origin)
{
    if (!entry_condemn(h, 0))
        return false;
    thread_cache_start();
    end_dying(h, handle_event_of(origin), origin);
    return true;
}

static NOINLINE bool kill_block(dg_handle h, const struct origin *origin)
{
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

static ALWAYS_INLINE bool kill_quickly(dg_handle h, uintptr_t pc, enum api_call call)
{
    struct handle_event death;
    uint64_t state = condemn_quickly(h, pc, call, &death);
    if (state & STATE_OBJECT)
        destroy_object(h);
    if (state && UNLIKELY(!close_into_cache(h, death, 0)))
        close_plain(h, death);
    return state != 0;
}

EXPORT bool dg_kill(dg_handle h)
{
    return LIKELY(kill_quickly(h, CALLER_PC(), API_KILL)) || kill_block(h, ORIGIN(API_KILL));
}

EXPORT void dg_drop_(dg_handle h)
{
    h = whole_of(h);
    if (!kill_quickly(h, CALLER_PC(), API_KILL) && is_live(state_of(h)))
        kill_block(h, ORIGIN(API_KILL));
}

EXPORT bool dg_kill_as_(dg_handle h, struct dg_type_ *type, DG_SITE_PARAMETERS_)
{
    const struct origin *origin = MACRO_ORIGIN(API_KILL_AS);
    return type_check_for_kill(h, type, origin) && kill_block(h, origin);
}

EXPORT bool dg_retire(dg_handle h)
{
    if (!entry_condemn(h, 0))
        return false;
    const struct origin *origin = ORIGIN(API_RETIRE);
    struct handle_event death = handle_event_of(origin);
    if (!pin_defer_death(h, death))
        end_dying(h, death, origin);
    return true;
}

void kill_unshared(dg_handle h, const struct origin *origin)
{
    if (kill_quickly(h, origin->from.pc, origin->call) || !share_condemn(h))
        return;
    thread_cache_start();
    end_dying(h, handle_event_of(origin), origin);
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
    return kill_zone(zone, true, ORIGIN(API_ZONE_RESET));
}

EXPORT bool dg_zone_destroy(dg_zone zone)
{
    return kill_zone(zone, false, ORIGIN(API_ZONE_DESTROY));
}
