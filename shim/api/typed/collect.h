/* Finding lost blocks from the roots. */
#ifndef DANGLE_API_TYPED_COLLECT_H
#define DANGLE_API_TYPED_COLLECT_H

#include "api/handle/origin.h"

#include <dangle.h>

/* dg_gc, with one more root, which may be none. Hold no lock. */
size_t collect_all(dg_handle kept, const struct origin *origin);

#endif
