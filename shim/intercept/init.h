/* The start of the process, which malloc may precede, and of each thread. */
#ifndef DANGLE_INTERCEPT_INIT_H
#define DANGLE_INTERCEPT_INIT_H

#include "base/util.h"

extern __thread bool init_thread_is_done;

/* Readies the calling thread to allocate and to fault. */
void init_thread(void);

/* Other libraries' constructors run before ours, and not every thread starts through us. */
static inline void init_thread_once(void)
{
    if (UNLIKELY(!init_thread_is_done))
        init_thread();
}

#endif
