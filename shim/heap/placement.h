/* Which store a new block goes to: the modes, the options and the policy, put together. Call these
 * from inside the heap. */
#ifndef DANGLE_HEAP_PLACEMENT_H
#define DANGLE_HEAP_PLACEMENT_H

#include "heap/history.h"
#include "heap/paths.h"
#include "heap/thread_state.h"

struct order {
    struct request request;
    const struct block *old; /* what realloc has taken, unless it is plain; or NULL */
    bool is_small_step;      /* realloc changes the size only a little */
};

struct placed {
    char *bytes;        /* NULL if it could not be placed; those of old if that was resized */
    bool is_zeroed;     /* it is fresh from the kernel */
    bool has_old_pages; /* so old is freed, and needs no copying */
};

/* Whether the policy has its say in which blocks trap, and none is in focus. */
extern HIDDEN bool placement_is_by_chance;

void placement_start(void);

/* The cheap first half of the decision: true if a block from this stack, for which the thread has
 * drawn its number, is sure to go unguarded. */
static ALWAYS_INLINE bool placement_passes_over(stack_id stack, bool has_stacks)
{
    if (!has_stacks)
        return !thread_is_sampling();
    return placement_is_by_chance &&
           !policy_draw(&path_of(stack)->policy, (uint32_t)(this_thread.random >> 32));
}

/* On failure, *damaged may be a freed block that was found written to. Report it and try again. */
struct placed placement_place(const struct order *order, uintptr_t *damaged);

/* Call the first before a store frees the block, and the second after. */
struct freeing placement_plan_free(const struct block *block, struct heap_event free);
void placement_note_free(const struct block *block, stack_id free);

#endif
