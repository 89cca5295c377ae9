/* Where the stacks of threads lie, also those of ended threads, which glibc keeps for new ones.
 *
 * Assumed: a pthread_t points to glibc's descriptor, at the top of the thread's stack, and that has
 * the two runs of fields in thread_descriptor.c. They are found by what they must hold.
 * pthread_getattr_np would lock and allocate, and knows nothing of a joined thread.
 *
 * If not: the leak check counts the whole stack as a root, and may miss a leak. */
#ifndef DANGLE_QUIRKS_THREAD_DESCRIPTOR_H
#define DANGLE_QUIRKS_THREAD_DESCRIPTOR_H

#include "base/memory.h"

/* A thread calls these as it starts, and when its function has returned. */
void thread_stacks_enter(void);
void thread_stacks_leave(void);

struct thread_stack {
    struct range whole;  /* with its descriptor and static TLS; empty if not known */
    struct range result; /* the part of the descriptor that holds it */
    uintptr_t descriptor;
    bool is_glibcs; /* so the program has no other use for the memory */
    bool has_ended;
    bool is_joinable; /* its result can still be had */
};

/* An address near the top of the calling thread's own stack. */
uintptr_t thread_stack_top(void);

/* Empty for the first thread. */
struct thread_stack thread_stack_of(uintptr_t descriptor);

/* Yields those of ended threads, from *cursor = 0 until it is false. */
bool thread_stacks_next_ended(size_t *cursor, struct thread_stack *stack);

#endif
