/* The program's own code that runs for a block: assignment procedures, and the destructors of
 * <dangle.hpp>. It runs with no lock held. */
#ifndef DANGLE_API_TYPED_PROCEDURE_H
#define DANGLE_API_TYPED_PROCEDURE_H

#include "api/typed/count.h"

/* That of h's type, or else of its zone. NULL if it has neither, or no block. */
dg_assign_procedure *procedure_for(dg_handle h);

/* Whether announcing the death of h is still to be done. The caller holds the zone lock. */
bool procedure_is_owed(dg_handle h);

/* Runs the destructor of a dying block, and assigns none to its fields, unless that has been done.
 * What this loses is appended to losses. */
void procedure_announce_death(dg_handle h, struct losses *losses, const struct origin *origin);

/* Assigns none to the fields that have a procedure and lie beyond size. h is pinned. */
void procedure_announce_shrinking(dg_handle h, size_t size);

/* The caller holds the zone lock. */
void procedures_forget_library(struct range library);

#endif
