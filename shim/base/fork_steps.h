/* Brings every part through fork with its locks free and its state whole. */
#ifndef DANGLE_BASE_FORK_STEPS_H
#define DANGLE_BASE_FORK_STEPS_H

#include "base/lock.h"

/* The lock order, outermost first: code that holds a lock of one rank may take only later ones. */
enum fork_rank {
    FORK_STDIO,
    FORK_ZONES,
    FORK_HANDLES,
    FORK_POOLS,
    FORK_WINDOW,
    FORK_REPORT,
    FORK_SIGNALS,
    FORK_SCRATCH,
    FORK_HEAP,
    FORK_HOLD_CHILD,
    FORK_SLABS, /* signals are blocked from here on */
    FORK_SITES,
    FORK_DEPOT,
    FORK_THREADS,
    FORK_META,
    FORK_STOP, /* of the other threads, which by now hold none of our locks */
    FORK_SNAPSHOT,
    FORK_WATCH,
    FORK_RANK_COUNT
};

/* Any member may be NULL. */
struct fork_hooks {
    struct lock *lock;             /* held from before prepare until after resume */
    void (*prepare)(void);         /* takes the part's other locks */
    void (*resume)(bool in_child); /* releases them */
};

/* Call from a constructor. */
void fork_register(enum fork_rank rank, const struct fork_hooks *hooks);

/* Makes fork call the two functions below. The earlier the better: handlers that are registered
 * later run outside ours, where they may use the heap. */
void fork_install(void);

/* Prepares the parts from first to last. */
void fork_prepare(enum fork_rank first, enum fork_rank last);
void fork_resume(bool in_child);

#endif
