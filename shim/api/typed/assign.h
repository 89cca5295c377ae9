/* The checked assignment, and making a place a root. */
#ifndef DANGLE_API_TYPED_ASSIGN_H
#define DANGLE_API_TYPED_ASSIGN_H

#include "api/handle/origin.h"

#include <dangle.h>

/* Set once dg_root_add has been called, as the released dg::counted did for every place. */
extern HIDDEN atomic_bool assign_has_added_roots;

/* Assigns to a dg::counted, which is a root only while it refers to a block of a zone. value may
 * be a subobject's. Hold no lock. */
void assign_to_counted(dg_handle *place, dg_handle value, const struct origin *origin);

/* Undoes one registration. Hold no lock. */
void assign_end_root(dg_handle *place, const struct origin *origin);

#endif
