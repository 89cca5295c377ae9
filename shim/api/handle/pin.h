/* Pins, and who holds them. */
#ifndef DANGLE_API_HANDLE_PIN_H
#define DANGLE_API_HANDLE_PIN_H

#include "api/handle/fault.h"
#include "api/handle/table.h"

/* The block's address, or NULL with errno set. */
void *pin_acquire(dg_handle h, const struct origin *origin);

/* For whoever is about to free h, and must first hand it to code of the program. */
bool pin_dying(dg_handle h);

/* True if that was the last pin of an orphan. */
bool pin_release(dg_handle h, const struct origin *origin);

bool pin_is_ours(dg_handle h);

/* For a kill of a block that this thread has pinned. */
void pin_set_own_fault(struct api_fault *fault, dg_handle h);

/* For a dying block: if it has pins, leaves it to whoever releases the last, and returns true. That
 * thread gets the death from the second function. */
bool pin_defer_death(dg_handle h, struct handle_event death);
bool pin_take_deferred_death(dg_handle h, struct handle_event *death);

static inline thread_id pin_first_holder(dg_handle h)
{
    return (thread_id)(atomic_load_explicit(&side_of(h)->first_pin, memory_order_relaxed) >>
                       EVENT_THREAD_SHIFT);
}

/* Releases this thread's pin if it is the only one, and the block is in no hurry to die. */
static ALWAYS_INLINE bool pin_release_quickly(dg_handle h)
{
    uint64_t state = state_of(h);
    if ((state & (PHASE_MASK | STATE_ORPHAN | PINNERS_MASK)) != (PHASE_LIVE | STATE_FIRST_PIN) ||
        hint_is_wanted())
        return false;
    _Atomic uint64_t *first = &side_of(h)->first_pin;
    uint64_t pin = atomic_load_explicit(first, memory_order_relaxed);
    atomic_store_explicit(first, 0, memory_order_relaxed);
    if (LIKELY(entry_change(h, state, state & ~(uint64_t)STATE_FIRST_PIN)))
        return true;
    atomic_store_explicit(first, pin, memory_order_relaxed);
    return false;
}

/* Gives up all the pins that this thread has on h. */
void pin_abandon(dg_handle h);

/* Returns when no thread has h pinned. Hold no lock. */
void pin_wait(dg_handle h);

/* In between, no pin comes or goes. These locks come after the zone lock and the table lock. */
void pin_freeze(void);
void pin_thaw(void);

#endif
