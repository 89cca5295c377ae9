/* The innermost zones go first, one at a time, because an allocator may need blocks of the zones
 * around it until its own zone has gone. */
#include "api/typed/teardown.h"

#include "api/handle/pin.h"
#include "api/typed/owners_first.h"
#include "api/typed/procedure.h"
#include "api/typed/release.h"
#include "api/zone/area.h"
#include "api/zone/mediator.h"

#include <errno.h>

struct teardown {
    struct handle_event death;
    struct losses *losses;
    const struct origin *origin;
    struct api_fault fault;

    /* What must be seen to without the lock before the work can go on. */
    struct handle_list awaited;     /* dying blocks that other threads have pinned */
    struct handle_list unannounced; /* dying blocks that the program must hear of */
    struct handle_list areas;       /* a stack of the ids of zones that lie in dying blocks */
};

/* EAGAIN if it has put anything on a list. */
static error_number list_obstacles(const struct zone *zone, struct teardown *job)
{
    size_t area_count = job->areas.count;
    bool listed = true;
    for (entry_index b = zone->first_block; b; b = zone_entry_at(b)->next) {
        dg_handle h = handle_at(b);
        /* All die before any is freed, so that references among them are no losses. */
        entry_condemn(h, 0);
        if (state_at(b) & PINNERS_MASK)
            listed &= handle_list_push(&job->awaited, h);
        else if (procedure_is_owed(h))
            listed &= handle_list_push(&job->unannounced, h);
        else if (state_at(b) & STATE_HOST)
            listed &= areas_in(h, &job->areas);
    }
    if (job->awaited.count + job->unannounced.count > 0 || job->areas.count > area_count)
        return EAGAIN;
    return listed ? 0 : ENOMEM;
}

static error_number empty(struct zone *zone, struct teardown *job)
{
    if (!mediator_is_idle(zone, &job->fault))
        return EBUSY;
    for (entry_index b = zone->first_block; b; b = zone_entry_at(b)->next) {
        if (pin_is_ours(handle_at(b))) {
            pin_set_own_fault(&job->fault, handle_at(b));
            return EBUSY;
        }
    }
    error_number error = list_obstacles(zone, job);
    if (error)
        return error;
    while (zone->first_block) {
        dg_handle h = handle_at(zone->first_block);
        hint_acquired(entry_at(index_of(h)));
        release_block(h, job->death, job->losses, &job->fault);
    }
    return 0;
}

static error_number advance(struct teardown *job, dg_zone id, bool keep_top)
{
    ZONES_LOCKED;
    struct zone *top = zone_find(id);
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
        if (!done || !keep_top) {
            area_leave(zone);
            zone_dismantle(zone, job->death);
        }
        if (done)
            return 0;
        zone = parent;
    }
}

static void clear_obstacles(struct teardown *job)
{
    for (size_t i = 0; i < job->awaited.count; i++)
        pin_wait(job->awaited.items[i]);
    /* A destructor may use the other blocks, so it waits until no thread has them pinned. */
    for (size_t i = 0; job->awaited.count == 0 && i < job->unannounced.count; i++)
        procedure_announce_death(job->unannounced.items[i], job->losses, job->origin);
    job->awaited.count = job->unannounced.count = 0;
}

/* An area is younger than the zone of its host, so this comes to an end. */
static error_number destroy_areas(struct teardown *job)
{
    while (job->areas.count > 0) {
        dg_zone id = {job->areas.items[job->areas.count - 1].bits};
        owners_first_destroy(id, job->losses, job->origin);
        error_number error = advance(job, id, false);
        if (error == EAGAIN)
            clear_obstacles(job);
        else if (!error || error == ESTALE)
            job->areas.count--;
        else
            return error;
    }
    return 0;
}

static error_number conclude(struct teardown *job, error_number error)
{
    handle_list_free(&job->awaited);
    handle_list_free(&job->unannounced);
    handle_list_free(&job->areas);
    fault_raise(&job->fault, job->origin);
    return error;
}

error_number teardown_zone(dg_zone zone, bool keep_top, struct losses *losses,
                           const struct origin *origin)
{
    struct teardown job = {.death = handle_event_of(origin), .losses = losses, .origin = origin};
    owners_first_destroy(zone, losses, origin);
    for (;;) {
        error_number error = advance(&job, zone, keep_top);
        if (error != EAGAIN)
            return conclude(&job, error);
        clear_obstacles(&job);
        error = destroy_areas(&job);
        if (error)
            return conclude(&job, error);
    }
}

bool teardown_areas(dg_handle host, struct losses *losses, const struct origin *origin)
{
    if (!(state_of(host) & STATE_HOST))
        return true;
    struct teardown job = {.death = handle_event_of(origin), .losses = losses, .origin = origin};
    bool listed = false;
    {
        ZONES_LOCKED;
        listed = areas_in(host, &job.areas);
    }
    return conclude(&job, listed ? destroy_areas(&job) : ENOMEM) == 0;
}
