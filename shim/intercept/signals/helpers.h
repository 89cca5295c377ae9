/* glibc starts the threads that serve AIO and getaddrinfo_a with every signal blocked, and they go
 * on to use the program's requests. A new thread has its creator's mask, and between blocking and
 * creating glibc calls calloc or free(NULL) for the thread's TLS: there we unblock the faults. */
#ifndef DANGLE_INTERCEPT_SIGNALS_HELPERS_H
#define DANGLE_INTERCEPT_SIGNALS_HELPERS_H

#include "base/util.h"

extern __thread bool helpers_may_start;
void helpers_unblock_faults(void);

static inline void helpers_notice(void)
{
    if (UNLIKELY(helpers_may_start))
        helpers_unblock_faults();
}

#endif
