/* A handle of <dangle.hpp> to a base class that does not start its object. It is still one word:
 * the top bit is set, and a code for the offset takes the place of the tag. */
#ifndef DANGLE_API_HANDLE_SUBOBJECT_H
#define DANGLE_API_HANDLE_SUBOBJECT_H

#include "api/handle/table.h"

#define SUBOBJECT_BIT ((uint64_t)1 << 63)
#define SUBOBJECT_CODE_MASK ((uint64_t)UINT16_MAX << TAG_SHIFT)

/* The handle of the object, given either form. Safe for any bits. */
static inline dg_handle whole_of(dg_handle h)
{
    if (LIKELY(!(h.bits & SUBOBJECT_BIT)))
        return h;
    h.bits &= ~(SUBOBJECT_BIT | SUBOBJECT_CODE_MASK);
    dg_handle present = index_of(h) < table_count() ? handle_at(index_of(h)) : DG_NONE;
    return counter_of(present.bits) == counter_of(h.bits) ? present : h;
}

#endif
