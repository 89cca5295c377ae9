/* What becomes of lost blocks: each is reported, unless its zone is silent, and freed. Hold no
 * lock. */
#ifndef DANGLE_API_TYPED_LOSS_H
#define DANGLE_API_TYPED_LOSS_H

#include "api/handle/pin.h"
#include "api/typed/count.h"

/* Also frees the list. Returns how many blocks it freed. */
size_t loss_settle(struct losses *losses, const struct origin *origin);

/* Frees a dying block that has no pins, and what it alone held. */
void loss_after_kill(dg_handle h, struct handle_event death, const struct origin *origin);

/* Releases a pin. A block that lost its last reference meanwhile is lost now. */
void loss_unpin(dg_handle h, const struct origin *origin);

struct scoped_pin {
    dg_handle h; /* none if it could not be pinned */
    const struct origin *origin;
};

static inline void loss_end_pin(const struct scoped_pin *pin)
{
    loss_unpin(pin->h, pin->origin);
}

#define PINNED_UNTIL_SCOPE_ENDS(name, h, origin)                                                   \
    const struct scoped_pin name __attribute__((cleanup(loss_end_pin), unused)) = {                \
        (h).bits && pin_acquire(h, origin) ? (h) : DG_NONE, origin}

#endif
