/* A one-word mutex. All-zero is unlocked. */
#ifndef DANGLE_BASE_LOCK_H
#define DANGLE_BASE_LOCK_H

#include "base/util.h"

#include <stdatomic.h>

enum lock_state {
    LOCK_FREE,
    LOCK_HELD,
    LOCK_CONTENDED
};

struct lock {
    _Atomic uint32_t state;
};

/* Sleeps while *word is expected, for at most timeout_ms unless that is 0. May wake early. */
void futex_wait(_Atomic uint32_t *word, uint32_t expected, unsigned timeout_ms);
void futex_wake(_Atomic uint32_t *word, int waiters);

/* May wake early. */
void nap(unsigned milliseconds);

void lock_wait(struct lock *lock);

/* For signal handlers, which may have interrupted the holder: gives up after about a second. */
bool lock_acquire_or_give_up(struct lock *lock);

static inline bool lock_try(struct lock *lock)
{
    uint32_t expected = LOCK_FREE;
    return atomic_compare_exchange_strong_explicit(&lock->state, &expected, LOCK_HELD,
                                                   memory_order_acquire, memory_order_relaxed);
}

static inline void lock_acquire(struct lock *lock)
{
    if (UNLIKELY(!lock_try(lock)))
        lock_wait(lock);
}

static inline void lock_release(struct lock *lock)
{
    if (atomic_exchange_explicit(&lock->state, LOCK_FREE, memory_order_release) == LOCK_CONTENDED)
        futex_wake(&lock->state, 1);
}

#endif
