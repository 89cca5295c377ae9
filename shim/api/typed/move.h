/* Moving a block while its handle stays valid. */
#ifndef DANGLE_API_TYPED_MOVE_H
#define DANGLE_API_TYPED_MOVE_H

#include "api/handle/storage.h"
#include "api/typed/count.h"

/* Copies h to a place of size bytes, which may overlap the old one from below. The caller holds the
 * lock that guards h, and frees the old place. losses is needed only if a typed block shrinks.
 * Fails with EBUSY if h must stay or is no member, or with ENOMEM. */
error_number move_block(dg_handle h, struct handle_place to, size_t size, struct handle_event move,
                        struct losses *losses);

block_mover move_whole;

#endif
