/* Threads, numbered in the order that we meet them. A record outlives its thread. */
#ifndef DANGLE_STACK_THREAD_H
#define DANGLE_STACK_THREAD_H

#include "base/fork_steps.h"
#include "base/util.h"

#include <sys/types.h>

/* From 1, and fits in THREAD_ID_BITS. */
typedef uint32_t thread_id;
#define THREAD_NONE ((thread_id)0)
#define THREAD_ID_BITS 22
#define THREAD_NAME_SIZE 16

struct thread_description {
    pid_t tid;
    char name[THREAD_NAME_SIZE];
};

extern __thread thread_id thread_own_id;
thread_id thread_register(void);

/* THREAD_NONE once the ids have run out. */
static inline thread_id thread_self(void)
{
    return LIKELY(thread_own_id) ? thread_own_id : thread_register();
}

/* The name is the thread's present one, or its last. Safe in a signal handler, but may open a
 * descriptor for a moment. */
bool thread_describe(thread_id thread, struct thread_description *description);

extern const struct fork_hooks threads_fork;

#endif
