/* Hints for the program's own ThreadSanitizer, if it has one. It cannot see our atomic operations,
 * and would take everything that pins and kills put in order for a race. */
#ifndef DANGLE_API_HANDLE_HINT_H
#define DANGLE_API_HANDLE_HINT_H

#include "base/util.h"

/* NOLINTBEGIN(bugprone-reserved-identifier): the sanitizer's names */
void __tsan_acquire(void *address) __attribute__((weak, visibility("default")));
void __tsan_release(void *address) __attribute__((weak, visibility("default")));
void __tsan_ignore_thread_begin(void) __attribute__((weak, visibility("default")));
void __tsan_ignore_thread_end(void) __attribute__((weak, visibility("default")));
/* NOLINTEND(bugprone-reserved-identifier) */

/* When we are instrumented ourselves, hints would only hide our mistakes. */
#ifndef HINT_SANITIZER
#define HINT_SANITIZER 1
#endif

static inline bool hint_is_wanted(void)
{
    return HINT_SANITIZER && __tsan_acquire;
}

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

/* In between, it ignores the calls of memset and the like through which it sees our records. */
static inline void hint_hide(void)
{
    if (HINT_SANITIZER && UNLIKELY(__tsan_ignore_thread_begin))
        __tsan_ignore_thread_begin();
}

static inline void hint_show(void)
{
    if (HINT_SANITIZER && UNLIKELY(__tsan_ignore_thread_end))
        __tsan_ignore_thread_end();
}

#endif
