/* Assumed: glibc starts the threads that serve AIO and getaddrinfo_a with every signal blocked, and
 * between blocking and creating it calls calloc or free(NULL) for the thread's TLS. A new thread
 * has its creator's mask, so that is where we unblock the faults.
 *
 * If not: a use after free in such a thread kills the process without a report, as the kernel does
 * for a blocked fault. Their buffers are still checked when they are submitted. */
#ifndef DANGLE_QUIRKS_HELPER_THREADS_H
#define DANGLE_QUIRKS_HELPER_THREADS_H

#include "base/util.h"

/* Set it around the calls that may start one. */
extern __thread bool helper_threads_may_start;

void helper_threads_unblock_faults(void);

/* Call in calloc and in free(NULL). */
static inline void helper_threads_unblock_if_starting(void)
{
    if (UNLIKELY(helper_threads_may_start))
        helper_threads_unblock_faults();
}

#endif
