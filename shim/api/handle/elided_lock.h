/* A lock that costs no atomic instruction while the process has one thread. */
#ifndef DANGLE_API_HANDLE_ELIDED_LOCK_H
#define DANGLE_API_HANDLE_ELIDED_LOCK_H

#include "api/handle/hint.h"
#include "base/compat.h"
#include "base/lock.h"

void elided_lock_wait(struct lock *lock);

/* A process with one thread needs no atomic instruction, but must still mark the lock as held, in
 * case it starts a second before it leaves. */
static inline void elided_lock_enter(struct lock *lock)
{
    if (libc_is_single_threaded())
        atomic_store_explicit(&lock->state, LOCK_HELD, memory_order_relaxed);
    else if (UNLIKELY(!lock_try(lock)))
        elided_lock_wait(lock);
    hint_acquired(lock);
    hint_hide();
}

static inline void elided_lock_leave(struct lock *lock)
{
    hint_show();
    hint_releasing(lock);
    if (libc_is_single_threaded())
        atomic_store_explicit(&lock->state, LOCK_FREE, memory_order_relaxed);
    else
        lock_release(lock);
}

#endif
