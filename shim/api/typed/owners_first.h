/* The first step in emptying a zone: its C++ objects die one at a time, owners before what they
 * own, so that each destructor finds its members alive. Hold no lock. */
#ifndef DANGLE_API_TYPED_OWNERS_FIRST_H
#define DANGLE_API_TYPED_OWNERS_FIRST_H

#include "api/typed/count.h"

/* The zone's descendants count too. The blocks are left dying, for the teardown to free. */
void owners_first_destroy(dg_zone top, struct losses *losses, const struct origin *origin);

#endif
