#include "api/typed/procedure.h"

#include "api/handle/pin.h"
#include "api/handle/unload.h"
#include "api/typed/destructor.h"
#include "api/typed/field.h"
#include "api/zone/zone.h"

#include <errno.h>

static atomic_bool some_zone_has_one;

static dg_assign_procedure *procedure_of_zone(dg_handle h)
{
    ZONES_LOCKED;
    return has_block(state_of(h)) ? zone_of(h)->assign : NULL;
}

dg_assign_procedure *procedure_for(dg_handle h)
{
    if (!procedures_in_use || !has_block(state_of(h)))
        return NULL;
    const struct type *type = type_of(h);
    dg_assign_procedure *procedure = type ? type->assign : NULL;
    return procedure || !some_zone_has_one ? procedure : procedure_of_zone(h);
}

bool procedure_is_owed(dg_handle h)
{
    uint64_t state = state_of(h);
    if (!procedures_in_use || !is_dying(state) || !(state & STATE_ZONED))
        return false;
    const struct zone_entry *entry = zone_entry_at(index_of(h));
    return !entry->announced && (side_of(h)->destructor || fields_of(h).type);
}

struct pin {
    dg_handle h;
    const struct origin *origin;
};

static void unpin(const struct pin *pin)
{
    pin_release(pin->h, pin->origin);
}

/* Pins h, which keeps its zone from freeing it. False if there is nothing to announce. */
static bool begin_announcing(dg_handle h)
{
    ZONES_LOCKED;
    if (!procedure_is_owed(h))
        return false;
    zone_entry_at(index_of(h))->announced = true;
    return pin_dying(h);
}

/* The reference is released here and not by the procedure's store, which would free a chain by
 * recursion. */
static void clear_dying_field(dg_handle *place, dg_assign_procedure *procedure,
                              struct losses *losses)
{
    dg_handle old = *place;
    struct cell taken;
    {
        ZONES_LOCKED;
        taken = *field_cell(place);
        field_cell(place)->held = 0;
    }
    procedure(place, DG_NONE);
    ZONES_LOCKED;
    count_release(&taken, old, losses);
}

void procedure_announce_death(dg_handle h, struct losses *losses, const struct origin *origin)
{
    if ((state_of(h) & (STATE_OBJECT | STATE_ZONED)) == STATE_OBJECT)
        destructor_run(h);
    if (!procedures_in_use || !begin_announcing(h))
        return;
    const struct pin pin __attribute__((cleanup(unpin), unused)) = {h, origin};
    destructor_run(h);
    struct field_walk walk = fields_of(h);
    for (dg_handle *place = NULL; (place = fields_next(&walk));) {
        dg_assign_procedure *procedure = procedure_for(*place);
        if (procedure)
            clear_dying_field(place, procedure, losses);
    }
}

void procedure_announce_shrinking(dg_handle h, size_t size)
{
    struct field_walk walk = fields_of(h);
    walk.element += size;
    for (dg_handle *place = NULL; (place = fields_next(&walk));) {
        dg_assign_procedure *procedure = procedure_for(*place);
        if (procedure)
            procedure(place, DG_NONE);
    }
}

void procedures_forget_library(struct range library)
{
    for (struct zone *zone = &heap_zone; procedures_in_use && zone; zone = zone_after(zone))
        if (range_contains(library, (uintptr_t)zone->assign))
            zone->assign = NULL;
    destructors_forget_library(library);
}

EXPORT bool dg_zone_on_assign(dg_zone zone, dg_assign_procedure *procedure)
{
    unload_watch((uintptr_t)procedure);
    ZONES_LOCKED;
    struct zone *found = zone_find(zone);
    if (!found || found == &heap_zone) {
        errno = found ? EINVAL : ESTALE;
        return false;
    }
    found->assign = procedure;
    procedures_in_use = some_zone_has_one = true;
    return true;
}
