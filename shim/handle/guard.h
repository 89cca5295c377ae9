/* Locks that the program's own ThreadSanitizer, if it has one, can see. Without that it would take
 * everything that pins and kills put in order for a race. */
#ifndef DANGLE_HANDLE_GUARD_H
#define DANGLE_HANDLE_GUARD_H

#include "base/lock.h"

/* NOLINTBEGIN(bugprone-reserved-identifier): the sanitizer's names */
void __tsan_acquire(void *address) __attribute__((weak, visibility("default")));
void __tsan_release(void *address) __attribute__((weak, visibility("default")));
/* NOLINTEND(bugprone-reserved-identifier) */

/* When we are instrumented ourselves, hints would only hide our mistakes. */
#ifndef HINT_SANITIZER
#define HINT_SANITIZER 1
#endif

static inline void hint_acquired(void *address)
{
    if (HINT_SANITIZER && UNLIKELY(__tsan_acquire))
        __tsan_acquire(address);
}

static inline void hint_releasing(void *address)
{
    if (HINT_SANITIZER && UNLIKELY(__tsan_release))
        __tsan_release(address);
}

static inline void guard_enter(struct lock *lock)
{
    lock_acquire(lock);
    hint_acquired(lock);
}

static inline void guard_leave(struct lock *lock)
{
    hint_releasing(lock);
    lock_release(lock);
}

#endif
