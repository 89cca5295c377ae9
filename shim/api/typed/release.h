/* Freeing a block that a zone or a type made. */
#ifndef DANGLE_API_TYPED_RELEASE_H
#define DANGLE_API_TYPED_RELEASE_H

#include "api/handle/fault.h"
#include "api/typed/count.h"

/* h is dying and has no pins. The caller holds the zone lock. */
void release_block(dg_handle h, struct handle_event death, struct losses *losses,
                   struct api_fault *fault);

#endif
