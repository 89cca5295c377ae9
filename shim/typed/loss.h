/* What becomes of lost blocks: each is reported, unless its zone is silent, and freed. Hold no
 * lock. */
#ifndef DANGLE_TYPED_LOSS_H
#define DANGLE_TYPED_LOSS_H

#include "typed/count.h"

/* Also frees the list. Returns how many blocks it freed. */
size_t loss_settle(struct losses *losses, const struct origin *origin);

/* Frees a dying zoned block that has no pins, and what it alone held. */
void loss_after_kill(dg_handle h, struct deed death, const struct origin *origin);

/* Releases a pin. A block that lost its last reference meanwhile is lost now. */
void loss_unpin(dg_handle h, const struct origin *origin);

#endif
