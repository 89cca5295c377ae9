/* Making a block in a zone. Hold no lock. */
#ifndef DANGLE_API_TYPED_ALLOCATE_H
#define DANGLE_API_TYPED_ALLOCATE_H

#include "api/handle/origin.h"

#include <dangle.h>

/* What may be done about a full zone. */
enum tidying {
    TIDY_BY_MOVING,
    TIDY_BY_COLLECTING /* as well */
};

/* None, with errno set, on failure. */
dg_handle allocate_in_zone(dg_zone zone, size_t size, size_t alignment, enum tidying tidying,
                           const struct origin *origin);

#endif
