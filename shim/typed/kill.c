/* Killing a block, with all that depends on it. */
#include "handle/block.h"
#include "handle/fault.h"
#include "handle/pin.h"
#include "handle/quick.h"
#include "typed/loss.h"

static NOINLINE void report_late_kill(dg_handle h, const struct origin *origin)
{
    struct fault fault;
    if (fault_classify(h) == DG_STATE_STALE)
        fault_set_bare(&fault, ERROR_DOUBLE_FREE, h);
    else
        fault_set_forged(&fault, ERROR_BAD_FREE, h);
    fault_raise(&fault, origin);
}

static NOINLINE void report_own_pin(dg_handle h, const struct origin *origin)
{
    struct fault fault;
    fault_set(&fault, ERROR_BAD_FREE, h, OWN_PIN_DETAIL);
    fault_raise(&fault, origin);
}

/* False if h was not a member. */
static bool finish(dg_handle h, const struct origin *origin)
{
    if (!entry_condemn(h, 0))
        return false;
    struct deed death = deed_of(origin);
    uint64_t state = state_of(h);
    pin_wait(h);
    /* A zone entry may be gone already, with its zone. */
    if (!is_dying(state) || (state & STATE_ZONED)) {
        loss_after_kill(h, death, origin);
        return true;
    }
    table_lock();
    block_close(h, death);
    table_unlock();
    return true;
}

static NOINLINE bool kill_block(dg_handle h, const struct origin *origin)
{
    if (is_live(state_of(h)) && pin_is_ours(h)) {
        report_own_pin(h, origin);
        return false;
    }
    if (finish(h, origin))
        return true;
    if (h.bits && settings()->double_kill)
        report_late_kill(h, origin);
    return false;
}

EXPORT bool dg_kill(dg_handle h)
{
    return LIKELY(kill_quickly(h)) || kill_block(h, ORIGIN(CALL_KILL));
}

EXPORT void dg_scope_end_(const dg_handle *h)
{
    if (!has_block(state_of(*h)))
        return;
    const struct origin *origin = ORIGIN(CALL_SCOPE_END);
    /* The variable goes whatever we do, so its handle must too. */
    if (pin_is_ours(*h)) {
        report_own_pin(*h, origin);
        pin_abandon(*h);
    }
    /* If another thread is killing it, those who have it pinned still need the variable. */
    if (!finish(*h, origin))
        pin_wait(*h);
}
