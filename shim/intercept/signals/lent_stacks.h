/* Blocks that threads have lent to the kernel as their signal stacks. If one stopped being
 * writable, the kernel would kill its thread at the next signal, with no report. */
#ifndef DANGLE_INTERCEPT_SIGNALS_LENT_STACKS_H
#define DANGLE_INTERCEPT_SIGNALS_LENT_STACKS_H

#include "heap/heap.h"

#include <stdatomic.h>

/* How many lent blocks have each hash. */
extern HIDDEN _Atomic uint32_t lent_stack_counts[UINT8_MAX + 1];

static inline _Atomic uint32_t *lent_stack_count_for(uintptr_t block)
{
    return &lent_stack_counts[hash_step(0, block) >> 56];
}

/* If false, the two functions below need not be asked. */
static inline bool lent_stack_may_be(const void *block)
{
    return UNLIKELY(atomic_load_explicit(lent_stack_count_for(cpu_untag((uintptr_t)block)),
                                         memory_order_relaxed));
}

bool lent_stack_is(const void *block);

enum lent_fate {
    LENT_BY_NOBODY,
    LENT_BY_THIS_THREAD, /* which must take it back from the kernel before freeing it */
    LENT_BY_ANOTHER      /* which will free it when it has done with it */
};

/* The program is freeing the block. */
enum lent_fate lent_stack_give_up(const void *block, enum call call, const struct frame *caller);

/* This thread's signal stack now starts there; 0 if it has none of the program's. */
void lent_stack_set(uintptr_t start);

/* Where it starts if it is, or was, in a block. Otherwise 0. */
uintptr_t lent_stack_start(void);

/* Before a handler that was to run on it: reports if it has been freed. */
void lent_stack_check(void);

#endif
