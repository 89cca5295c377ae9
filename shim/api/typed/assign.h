/* The checked assignment, and making a place a root. */
#ifndef DANGLE_API_TYPED_ASSIGN_H
#define DANGLE_API_TYPED_ASSIGN_H

#include "api/handle/origin.h"

#include <dangle.h>

/* Undoes one registration. Hold no lock. */
void assign_end_root(dg_handle *place, const struct origin *origin);

#endif
