/* Brings every part through fork with its locks free and its state whole. Each library lists its
 * parts in one table: see intercept/fork.c. */
#ifndef DANGLE_BASE_FORK_STEPS_H
#define DANGLE_BASE_FORK_STEPS_H

#include "base/lock.h"

/* Any member may be NULL. */
struct fork_hooks {
    struct lock *lock;             /* held from before prepare until after resume */
    void (*prepare)(void);         /* takes the part's other locks */
    void (*resume)(bool in_child); /* releases them */
};

/* The later the kind, the fewer locks can be taken safely. */
enum fork_kind {
    FORK_BY_LIBC, /* fork(), which runs the handlers of pthread_atfork */
    FORK_DIRECT,  /* _Fork, clone or a system call, which may be in a signal handler */
    FORK_IN_HEAP  /* the same, in a handler that has interrupted malloc */
};

struct fork_step {
    const struct fork_hooks *hooks;
    enum fork_kind last_kind; /* the step is left out of later kinds */
};

/* Makes fork run the steps, first to last before it and last to first after. Only the first call
 * counts, and the earlier the better: handlers that are registered later run outside ours, where
 * they may use the heap. */
void fork_install(const struct fork_step *steps, size_t count);

void fork_prepare(enum fork_kind kind);
void fork_resume(bool in_child);

#endif
