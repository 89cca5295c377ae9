/* Going through the blocks of a zone or a type, and through a block's references. */
#include "api/typed/field.h"
#include "api/zone/zone.h"

EXPORT dg_handle dg_next_in(dg_zone zone, dg_handle h)
{
    ZONES_LOCKED;
    const struct zone *found = zone_find(zone);
    while (found && (h = dg_next(h)).bits)
        if (zone_of(h) == found)
            return h;
    return DG_NONE;
}

EXPORT dg_handle dg_next_of_(struct dg_type_ *type, dg_handle h)
{
    const struct type *wanted = type_for(type, ORIGIN(API_UNNAMED));
    while (wanted && (h = dg_next(h)).bits)
        if (type_of(h) && size_of(h) > 0 && type_is_a(type_of(h), wanted))
            return h;
    return DG_NONE;
}

EXPORT dg_handle *dg_next_reference(dg_handle h, const dg_handle *after)
{
    if (!has_block(state_of(h)))
        return NULL;
    struct field_walk walk = fields_of(h);
    if (after && walk.type) {
        size_t offset = (uintptr_t)after - walk.element;
        if (offset >= size_of(h))
            return NULL;
        walk.element += offset - offset % walk.type->size;
        while (walk.run + 1 < walk.type->run_count &&
               walk.element + walk.type->runs[walk.run + 1].offset <= (uintptr_t)after)
            walk.run++;
        walk.offset = (uintptr_t)(after + 1) - walk.element - walk.type->runs[walk.run].offset;
    }
    return fields_next(&walk);
}
