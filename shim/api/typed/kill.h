/* Killing a block or a zone, with all that depends on it. Hold no lock. */
#ifndef DANGLE_API_TYPED_KILL_H
#define DANGLE_API_TYPED_KILL_H

#include "api/handle/origin.h"

#include <dangle.h>

/* For an object of dg::make_counted whose last share has gone. */
void kill_unshared(dg_handle h, const struct origin *origin);

/* For memory of the program's that goes whatever we do, so that its handle must too. */
void kill_variable(dg_handle h, const struct origin *origin);

/* False with errno set. */
bool kill_zone(dg_zone zone, bool keep_top, const struct origin *origin);

#endif
