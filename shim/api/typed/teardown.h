/* Resetting and destroying zones. What that loses in other zones is appended to losses. Hold no
 * lock. */
#ifndef DANGLE_API_TYPED_TEARDOWN_H
#define DANGLE_API_TYPED_TEARDOWN_H

#include "api/typed/count.h"

error_number teardown_zone(dg_zone zone, bool keep_top, struct losses *losses,
                           const struct origin *origin);

/* Destroys the zones that lie in a block. False if one remains, and then so must the block. */
bool teardown_areas(dg_handle host, struct losses *losses, const struct origin *origin);

#endif
