/* Recent walks, so that a stack which has not changed need not be walked again. A walk depends only
 * on where it starts and on the words that it reads, and comparing those is far quicker than
 * following one to the next. */
#ifndef DANGLE_STACK_MEMO_H
#define DANGLE_STACK_MEMO_H

#include "arch/cpu.h"
#include "stack/stored_stack.h"

#define MEMO_WORDS 32

/* What one walk depended on. */
struct trail {
    struct frame start; /* fp is 0 unless the walk used it */
    uint16_t depth;
    uint16_t count;               /* above MEMO_WORDS if the walk cannot be remembered */
    uint16_t offsets[MEMO_WORDS]; /* in words from start.sp */
    uintptr_t values[MEMO_WORDS];
};

static inline void trail_abandon(struct trail *trail)
{
    trail->count = MEMO_WORDS + 1;
}

static inline void trail_note(struct trail *trail, uintptr_t address, uintptr_t value)
{
    uintptr_t offset = (address - trail->start.sp) / sizeof value;
    if (trail->count >= MEMO_WORDS || offset > UINT16_MAX) {
        trail_abandon(trail);
        return;
    }
    trail->offsets[trail->count] = (uint16_t)offset;
    trail->values[trail->count++] = value;
}

/* STACK_NONE unless the same walk would be repeated. Reads from sp up to stack_end at most.
 * Sets *missing to the key under which to keep the walk instead. */
stack_id memo_recall(uintptr_t pc, uintptr_t sp, uintptr_t fp, unsigned depth, uintptr_t stack_end,
                     uint64_t *missing);
void memo_keep(uint64_t key, const struct trail *trail, stack_id stack);

/* For when the same addresses may come to mean other code. */
void memo_forget_all(void);

#endif
