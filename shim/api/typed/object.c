/* Making the objects of <dangle.hpp>, and noting who owns them. */
#include "api/handle/address_index.h"
#include "api/handle/handle.h"
#include "api/handle/quick.h"
#include "api/handle/subobject.h"
#include "api/handle/unload.h"
#include "api/typed/allocate.h"
#include "api/typed/collect.h"
#include "api/typed/loss.h"
#include "api/typed/share.h"
#include "api/typed/type.h"
#include "api/zone/zone.h"
#include "base/sys.h"

/* Until its constructor returns, no object moves. */
#define NEW_OBJECT (PHASE_LIVE | STATE_OBJECT | STATE_FIXED)

static void note_use(atomic_bool *flag)
{
    if (UNLIKELY(!atomic_load_explicit(flag, memory_order_relaxed)))
        *flag = true;
}

static void set_flag_once_still(dg_handle h, uint32_t flag)
{
    while (!entry_flag(h, STATE_MOVING, flag) && is_live(state_of(h)))
        SYS(sched_yield);
}

EXPORT struct dg_object_ dg_object_new_(size_t size, size_t alignment, unsigned how)
{
    dg_handle h;
    if (alignment > GRAIN || !make_quickly(size, NEW_OBJECT, CALLER_PC(), API_OBJECT, &h))
        h = handle_make(size, alignment, NEW_OBJECT, ORIGIN(API_OBJECT));
    if (UNLIKELY(h.bits && !has_side(h) && !side_make(h))) {
        entry_unflag(h, STATE_OBJECT);
        dg_kill(h);
        h = DG_NONE;
    }
    if (UNLIKELY(!h.bits))
        return (struct dg_object_){0};
    note_use(&objects_in_use);
    if (how & DG_SHARED_) {
        note_use(&shares_in_use);
        atomic_store_explicit(&side_of(h)->shares, (h.bits & KEY_MASK) | 1, memory_order_relaxed);
    }
    return (struct dg_object_){h, (void *)address_of(h)};
}

EXPORT void dg_object_ready_(dg_handle h, dg_destructor_ *destructor, unsigned how)
{
    if (!has_block(state_of(h)))
        return;
    if (destructor) {
        unload_watch((uintptr_t)destructor);
        atomic_store_explicit(&side_of(h)->destructor, destructor, memory_order_release);
    }
    for (uint64_t state = 0; (how & DG_RELOCATABLE_) && (state = state_of(h)) & STATE_FIXED;)
        entry_change(h, state, state & ~(uint64_t)STATE_FIXED);
}

/* Only a zone with storage of its own moves or collects blocks to make room. */
static bool may_tidy(dg_zone id)
{
    ZONES_LOCKED;
    const struct zone *zone = zone_find(id);
    return zone && zone->allocator.allocate &&
           ((zone->flags & DG_MOVABLE) || zone_is_confined(zone));
}

static void hold_still(struct dg_argument_ *argument)
{
    if (!argument->is_held)
        argument->is_held = entry_flag(argument->block, STATE_FIXED, STATE_FIXED);
}

static void collect_around(struct dg_argument_ *arguments, size_t count,
                           const struct origin *origin)
{
    for (size_t i = 0; i < count; i++)
        if (arguments[i].block.bits && !pin_acquire(arguments[i].block, origin))
            arguments[i].block = DG_NONE;
    collect_all(DG_NONE, origin);
    for (size_t i = 0; i < count; i++)
        loss_unpin(arguments[i].block, origin);
}

/* The constructor's arguments may lie in the very zone that is tidied to make room. A reference is
 * corrected afterwards, but a pointer cannot be, so its block must stay. */
static dg_handle allocate_around(dg_zone zone, size_t size, size_t alignment,
                                 struct dg_argument_ *arguments, size_t count,
                                 const struct origin *origin)
{
    table_lock();
    for (struct dg_argument_ *each = arguments; each < arguments + count; each++) {
        each->block = handle_around(each->address, 1, STATICS_LEFT_OUT);
        each->offset = each->block.bits ? each->address - address_of(each->block) : 0;
        if (each->is_pointer)
            hold_still(each);
    }
    table_unlock();
    dg_handle h = allocate_in_zone(zone, size, alignment, TIDY_BY_MOVING, origin);
    if (!h.bits) {
        collect_around(arguments, count, origin);
        h = allocate_in_zone(zone, size, alignment, TIDY_BY_MOVING, origin);
    }
    for (struct dg_argument_ *each = arguments; each < arguments + count; each++) {
        hold_still(each);
        if (has_block(state_of(each->block)))
            each->address = address_of(each->block) + each->offset;
    }
    return h;
}

EXPORT struct dg_object_ dg_object_new_in_(dg_zone zone, size_t size, size_t alignment,
                                           struct dg_argument_ *arguments, size_t count)
{
    const struct origin *origin = ORIGIN(API_OBJECT);
    dg_handle h = count > 0 && may_tidy(zone)
                      ? allocate_around(zone, size, alignment, arguments, count, origin)
                      : allocate_in_zone(zone, size, alignment, TIDY_BY_COLLECTING, origin);
    objects_in_use = procedures_in_use = true;
    set_flag_once_still(h, STATE_OBJECT | STATE_FIXED);
    /* So that no collection takes it while it is being constructed. */
    return (struct dg_object_){h, h.bits ? pin_acquire(h, origin) : NULL};
}

EXPORT void dg_object_leave_(dg_handle h, const struct dg_argument_ *arguments, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (arguments[i].is_held && has_block(state_of(arguments[i].block)))
            entry_unflag(arguments[i].block, STATE_FIXED);
    loss_unpin(h, ORIGIN(API_UNPIN));
}

EXPORT void dg_owned_by_(dg_handle h, const dg_handle *owner)
{
    h = whole_of(h);
    if ((state_of(h) & (STATE_OBJECT | STATE_ZONED)) == (STATE_OBJECT | STATE_ZONED))
        atomic_store_explicit(&side_of(h)->owner, (uintptr_t)owner, memory_order_relaxed);
}

EXPORT void dg_fix_(dg_handle h)
{
    set_flag_once_still(h, STATE_FIXED);
}

EXPORT void dg_on_death_(dg_handle h, dg_destructor_ *destructor)
{
    objects_in_use = procedures_in_use = true;
    if (state_of(h) & STATE_ZONED)
        set_flag_once_still(h, STATE_OBJECT);
    if (state_of(h) & STATE_OBJECT)
        dg_object_ready_(h, destructor, 0);
}
