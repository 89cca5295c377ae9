/* Stops the other threads, so that their stacks and registers can be read. The signal is SIGSEGV,
 * the one that we never let a thread block. */
#ifndef DANGLE_HEAP_WORLD_H
#define DANGLE_HEAP_WORLD_H

#include "base/util.h"

#include <signal.h>
#include <ucontext.h>

struct stopped_thread {
    const struct stopped_thread *next;
    const ucontext_t *context; /* NULL for the thread that stopped the others */
    uintptr_t sp, descriptor;
    pid_t tid;
};

/* self heads the list. False if some thread would not stop: call world_resume either way. */
bool world_stop(struct stopped_thread *self);
void world_resume(void);

/* For the SIGSEGV handler: if the signal is world_stop's, waits for world_resume and is true. */
bool world_obey(const siginfo_t *info, const ucontext_t *context);

#endif
