/* Resetting and destroying zones. The innermost go first, one at a time, because an allocator may
 * need blocks of the zones around it until its own zone has gone. */
#include "handle/pin.h"
#include "typed/loss.h"
#include "typed/release.h"
#include "zone/mediator.h"

#include <errno.h>

struct teardown {
    dg_zone top;
    bool keep_top;
    struct deed death;
    struct losses losses;
    struct handle_list awaited; /* dying blocks that other threads have pinned */
    struct fault fault;
};

/* EAGAIN means that there are pins to wait for. */
static error_number empty(struct zone *zone, struct teardown *job)
{
    if (!mediator_is_idle(zone, &job->fault))
        return EBUSY;
    for (entry_index b = zone->first_block; b; b = zone_entry_at(b)->next) {
        if (pin_is_ours(handle_at(b))) {
            fault_set(&job->fault, ERROR_BAD_FREE, handle_at(b), OWN_PIN_DETAIL);
            return EBUSY;
        }
    }
    /* All die before any is freed, so that references among them are no losses. */
    bool pinned = false;
    for (entry_index b = zone->first_block; b; b = zone_entry_at(b)->next) {
        entry_condemn(handle_at(b), 0);
        if (state_at(b) & PINNERS_MASK) {
            pinned = true;
            handle_list_push(&job->awaited, handle_at(b));
        }
    }
    if (pinned)
        return EAGAIN;
    while (zone->first_block) {
        dg_handle h = handle_at(zone->first_block);
        hint_acquired(entry_at(index_of(h)));
        release_block(h, job->death, &job->losses, &job->fault);
    }
    return 0;
}

static error_number advance(struct teardown *job)
{
    ZONES_LOCKED;
    struct zone *top = zone_find(job->top);
    if (!top)
        return ESTALE;
    if (top == &heap_zone)
        return EINVAL;
    for (struct zone *zone = top;;) {
        while (zone->first_child)
            zone = zone->first_child;
        error_number error = empty(zone, job);
        if (error)
            return error;
        if (zone->first_child)
            continue;
        struct zone *parent = zone->parent;
        bool done = zone == top;
        if (!done || !job->keep_top)
            zone_dismantle(zone, job->death);
        if (done)
            return 0;
        zone = parent;
    }
}

static bool tear_down(dg_zone zone, bool keep_top, const struct origin *origin)
{
    struct teardown job = {.top = zone, .keep_top = keep_top, .death = deed_of(origin)};
    error_number error = 0;
    while ((error = advance(&job)) == EAGAIN) {
        for (size_t i = 0; i < job.awaited.count; i++)
            pin_wait(job.awaited.items[i]);
        handle_list_free(&job.awaited);
    }
    fault_raise(&job.fault, origin);
    loss_settle(&job.losses, origin);
    if (error)
        errno = error;
    return !error;
}

EXPORT bool dg_zone_reset(dg_zone zone)
{
    return tear_down(zone, true, ORIGIN(CALL_ZONE_RESET));
}

EXPORT bool dg_zone_destroy(dg_zone zone)
{
    return tear_down(zone, false, ORIGIN(CALL_ZONE_DESTROY));
}
