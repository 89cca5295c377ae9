/* Which blocks get a fence. Bugs belong to code paths, so pages are spent by allocation stack.
 *
 * Pure: the callers bring the state and the random numbers. All-zero state is valid. Threads may
 * race on it, which at worst chooses a block more or fewer. Only a chosen block changes it, so
 * threads that allocate from one stack do not fight over a cache line. */
#ifndef DANGLE_HEAP_POLICY_H
#define DANGLE_HEAP_POLICY_H

#include "base/util.h"

#include <stdatomic.h>

/* The first K blocks of a stack are chosen, and its nth with chance K/n. K falls once the process
 * has had so many, because a program with tens of thousands of stacks cannot afford more. */
#define POLICY_EARLY_K 16
#define POLICY_LATE_K 4
#define POLICY_EARLY_BLOCKS 2048

/* The chance never falls below one in this, for the sake of bugs that begin late. */
#define POLICY_FLOOR 2048

/* Taking a page away interrupts every thread that is running. So while threads take turns at the
 * floor, it is this many times lower. */
#define POLICY_SHARED_FLOOR_DIVISOR 4

/* The budget of time: a fence costs about 10 microseconds, and the process earns one in each such
 * interval. It starts with so many. While it has spent more it is thrifty: a stack whose blocks
 * have all been freed in one way is sure of a fence only for its first. */
#define POLICY_FENCE_INTERVAL_US 1000
#define POLICY_FENCES_IN_HAND 8192

/* Where freed blocks trap anyway: once the process and the stack have had so many fences, the stack
 * gets one for one block in POLICY_HOT_SPACING. */
#define POLICY_HOT_PROCESS 65536
#define POLICY_HOT_STACK 256
#define POLICY_HOT_SPACING 16

/* Each live fenced block costs a page, so from this many on a stack may keep only a few. */
#define POLICY_MANY_LIVE 16384

/* A chance of 1 as a spacing. */
#define POLICY_CERTAIN ((uint32_t)64)

/* Of one allocation stack. */
struct policy_path {
    _Atomic uint32_t spacing; /* n/K, in units of POLICY_CERTAIN */
    _Atomic uint32_t live;    /* chosen blocks */
    _Atomic uint32_t fenced;  /* blocks ever, chosen or not */
    _Atomic uint32_t paths;   /* stacks that its blocks were freed from */
};

/* Of the process. */
struct policy_budget {
    _Atomic size_t chosen, live;
    _Atomic uint32_t last_at_the_floor; /* a thread, or 0 */
    _Atomic uint64_t earned_at;         /* when the fences so far will have been earned */
    atomic_bool is_thrifty;
};

/* A thread that frees so many trapping blocks in this time has spent much of it on them. */
#define POLICY_SLOW_FREES ((uint32_t)1 << 22)
#define POLICY_SLOW_WITHIN_US 60000000

/* Of one thread. */
struct policy_pace {
    uint32_t frees;
    uint64_t since;
};

/* Counts a free, and returns whether it ends such a run. */
bool policy_pace_is_slow(struct policy_pace *pace, uint64_t (*microseconds)(void));

/* The cheap first half of policy_chooses_by_chance. */
static inline bool policy_draw(const struct policy_path *path, uint32_t random)
{
    uint64_t spacing = atomic_load_explicit(&path->spacing, memory_order_relaxed);
    return random * spacing >> 32 < POLICY_CERTAIN;
}

/* Where a fence costs far more than the alternative. */
bool policy_chooses_by_chance(const struct policy_budget *budget, const struct policy_path *path,
                              uint32_t random);

/* Where every block costs a page fault anyway, so that memory counts for more than time. */
bool policy_chooses_by_room(const struct policy_budget *budget, const struct policy_path *path,
                            uint32_t random);

/* For fence=auto: whether the stack's next fenced block has its fence before it. */
bool policy_fences_before(const struct policy_path *path);

/* Call the second as well if the block was chosen. thread is not 0. */
void policy_note_fenced(struct policy_path *path);
void policy_note_chosen(struct policy_budget *budget, struct policy_path *path, uint32_t thread);
void policy_note_chosen_freed(struct policy_budget *budget, struct policy_path *path);

/* Charges a chosen block to the budget of time. Call it before policy_note_chosen. */
void policy_note_time(struct policy_budget *budget, const struct policy_path *path,
                      uint64_t microseconds);

/* One of the stack's blocks was freed from a stack not seen with it before, which starts it afresh.
 */
void policy_note_path(const struct policy_budget *budget, struct policy_path *path, bool traps);

#endif
