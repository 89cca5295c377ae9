/* Stops the other threads, so that their stacks and registers can be read. The signal is SIGSEGV,
 * the one that we never let a thread block. */
#ifndef DANGLE_LEAK_STOP_THREADS_H
#define DANGLE_LEAK_STOP_THREADS_H

#include "base/util.h"

#include <signal.h>
#include <ucontext.h>

struct stopped_thread {
    const struct stopped_thread *next;
    const ucontext_t *context; /* NULL for the thread that stopped the others */
    uintptr_t sp, descriptor;
    pid_t tid;
};

/* self heads the list. False if some thread would not stop: call threads_resume either way. */
bool threads_stop(struct stopped_thread *self);
void threads_resume(void);

/* For the SIGSEGV handler: if the signal is threads_stop's, waits for threads_resume and is true.
 */
bool threads_obey_stop(const siginfo_t *info, const ucontext_t *context);

#endif
