/* Which store a new block goes to: the modes, the options and the policy, put together. Call these
 * from inside the heap. */
#ifndef DANGLE_HEAP_PLACEMENT_H
#define DANGLE_HEAP_PLACEMENT_H

#include "heap/fenced/fenced.h"
#include "heap/unguarded/cache.h"

struct order {
    struct request request; /* its alignment is 0 for malloc's */
    bool is_sampled;        /* by mode=sample */
    uint8_t small_steps;    /* as in struct fencing */
    uintptr_t movable;      /* a fenced block whose pages realloc may take, or 0 */
    struct freeing freeing; /* of that block */
};

struct placed {
    char *bytes;       /* NULL if it could not be placed */
    bool is_zeroed;    /* it is fresh from the kernel */
    bool was_moved;    /* it has the pages of the movable block, which is dead */
    uintptr_t damaged; /* a freed block that was found written to, and must be reported first */
};

/* Whether the policy has its say in which blocks trap, and none is in focus. */
extern bool placement_is_by_chance;

void placement_start(void);
struct placed place_block(const struct order *order, struct slot_cache *cache);

/* Tells the policy. */
void placement_note_free(const struct block *block, stack_id free);

#endif
