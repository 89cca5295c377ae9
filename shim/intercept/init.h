/* The start of the process, which malloc may precede, and of each thread. */
#ifndef DANGLE_INTERCEPT_INIT_H
#define DANGLE_INTERCEPT_INIT_H

#include "base/util.h"

extern __thread bool start_thread_is_done;

/* Readies the calling thread to allocate and to fault. */
void start_thread(void);

/* Other libraries' constructors run before ours, and not every thread starts through us. */
static inline void start_early(void)
{
    if (UNLIKELY(!start_thread_is_done))
        start_thread();
}

#endif
