/* What the heap remembers of each stack, and of each pair of an allocation and a free stack. */
#ifndef DANGLE_HEAP_PATHS_H
#define DANGLE_HEAP_PATHS_H

#include "base/lock.h"
#include "base/wordmap.h"
#include "heap/policy.h"
#include "stack/stack.h"

#define PATHS_PER_LEAF ((size_t)1024)

struct path {
    struct policy_path policy;
    _Atomic uint8_t frees; /* counts only the first few */
    _Atomic uint8_t focus; /* the focus module's verdict; 0 until it is asked */
};

extern struct path *_Atomic path_leaves[((size_t)1 << STACK_ID_BITS) / PATHS_PER_LEAF];
struct path *path_in_new_leaf(stack_id stack);

/* Never NULL: without memory, stacks share a record. */
static inline struct path *path_of(stack_id stack)
{
    struct path *leaf =
        atomic_load_explicit(&path_leaves[stack / PATHS_PER_LEAF], memory_order_acquire);
    return LIKELY(leaf) ? &leaf[stack % PATHS_PER_LEAF] : path_in_new_leaf(stack);
}

/* What all the stacks share. */
extern HIDDEN struct policy_budget paths_budget;

/* Innermost but for the history's. */
extern struct lock paths_lock;

/* A block from the first stack was freed from the second. */
void paths_note_free(stack_id allocation, stack_id free, bool traps);

struct pair_counts {
    size_t seen, guarded;
};

struct pair_counts paths_count_pairs(void);

#endif
