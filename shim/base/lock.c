#include "base/lock.h"

#include "base/sys.h"

#include <linux/futex.h>
#include <time.h>

void futex_wait(_Atomic uint32_t *word, uint32_t expected, unsigned timeout_ms)
{
    struct timespec timeout = {timeout_ms / 1000, (long)(timeout_ms % 1000) * 1000000};
    SYS(futex, word, FUTEX_WAIT_PRIVATE, expected, timeout_ms ? &timeout : NULL);
}

void futex_wake(_Atomic uint32_t *word, int waiters)
{
    SYS(futex, word, FUTEX_WAKE_PRIVATE, waiters);
}

void nap(unsigned milliseconds)
{
    _Atomic uint32_t never_woken = 0;
    futex_wait(&never_woken, 0, milliseconds);
}

static bool claim_contended(struct lock *lock)
{
    return atomic_exchange_explicit(&lock->state, LOCK_CONTENDED, memory_order_acquire) ==
           LOCK_FREE;
}

void lock_wait(struct lock *lock)
{
    /* Most critical sections are shorter than a system call. */
    enum {
        SPINS = 100
    };
    for (unsigned spin = 0; spin < SPINS; spin++) {
        cpu_relax();
        if (atomic_load_explicit(&lock->state, memory_order_relaxed) == LOCK_FREE && lock_try(lock))
            return;
    }
    while (!claim_contended(lock))
        futex_wait(&lock->state, LOCK_CONTENDED, 0);
}

bool lock_acquire_or_give_up(struct lock *lock)
{
    enum {
        NAP_MS = 50,
        PATIENCE_US = 1000000
    };
    if (lock_try(lock))
        return true;
    uint64_t deadline = sys_microseconds() + PATIENCE_US;
    while (!claim_contended(lock)) {
        if (sys_microseconds() > deadline)
            return false;
        futex_wait(&lock->state, LOCK_CONTENDED, NAP_MS);
    }
    return true;
}
