/* Blocks that a zone or a type made. */
#ifndef DANGLE_HANDLE_RESIDENT_H
#define DANGLE_HANDLE_RESIDENT_H

#include "handle/count.h"
#include "handle/fault.h"

/* Hold no lock. */
error_number resident_resize(dg_handle h, size_t size, const struct origin *origin);

/* Frees a dying block that has no pins. The caller holds the zone lock. */
void resident_close(dg_handle h, struct deed death, struct losses *losses, struct fault *fault);

#endif
