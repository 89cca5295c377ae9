/* Pins, and who holds them. */
#ifndef DANGLE_API_HANDLE_PIN_H
#define DANGLE_API_HANDLE_PIN_H

#include "api/handle/table.h"

#define OWN_PIN_DETAIL "this thread has the block pinned, and would wait for itself"

/* The block's address, or NULL with errno set. */
void *pin_acquire(dg_handle h);

/* For whoever is about to free h, and must first hand it to code of the program. */
bool pin_dying(dg_handle h);

/* True if that was the last pin of an orphan. */
bool pin_release(dg_handle h, const struct origin *origin);

bool pin_is_ours(dg_handle h);

/* Gives up all the pins that this thread has on h. */
void pin_abandon(dg_handle h);

/* Returns when no thread has h pinned. Hold no lock. */
void pin_wait(dg_handle h);

/* In between, no pin comes or goes. These locks come after the zone lock and the table lock. */
void pin_freeze(void);
void pin_thaw(void);

#endif
