/* The start of the process, which malloc may precede, and of each thread. */
#ifndef DANGLE_PRELOAD_START_H
#define DANGLE_PRELOAD_START_H

#include "base/util.h"

extern bool start_is_done;
extern __thread bool start_thread_is_done;
void start_from_allocation(uintptr_t caller);

/* Readies the calling thread to allocate and to fault. */
void start_thread(void);

/* Other libraries' constructors run before ours, and their blocks need stacks too. */
static inline void start_early(uintptr_t caller)
{
    if (UNLIKELY(!__atomic_load_n(&start_is_done, __ATOMIC_RELAXED)))
        start_from_allocation(caller);
    if (UNLIKELY(!start_thread_is_done))
        start_thread();
}

#endif
