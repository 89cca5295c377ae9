/* The store of fenced blocks. Each has private pages of its own, between two pages that trap, and
 * lies against one of those. Freeing it unmaps its pages, whose addresses are never used again. */
#ifndef DANGLE_HEAP_FENCED_FENCED_H
#define DANGLE_HEAP_FENCED_FENCED_H

#include "base/options.h"
#include "heap/store.h"

/* From this size, mallinfo counts a block apart and realloc moves its pages instead of copying. */
#define FENCED_LARGE (128 * KIB)

struct fencing {
    enum fence_side side; /* not FENCE_AUTO */
    bool is_optional;     /* another store could take the block, so stay within our limits */
    bool is_chosen;
    bool is_one_of_many; /* so it may come from the free list */
    uint8_t small_steps; /* how many reallocs in a row have changed its size only a little */
    size_t least_alignment;
    size_t headroom; /* for fenced_resize, between the block and the fence after it */
};

/* A live block is found from its fences too. */
extern const struct store fenced_store;
extern struct lock fenced_lock;

/* The memory is zeroed. NULL at a limit. */
char *fenced_allocate(struct request request, struct fencing fencing);

/* Frees the taken block at old by moving its pages to a new block. NULL if that cannot be done. */
char *fenced_move(uintptr_t old, struct freeing freeing, struct request request,
                  struct fencing fencing);

/* Changes the size of a taken block that was given headroom, if the new size suits its pages. */
bool fenced_resize(uintptr_t address, struct request request);

/* Of the live block at address. */
uint8_t fenced_small_steps(uintptr_t address);

/* As heap_room, for an address in REGION_FENCED. */
size_t fenced_room(uintptr_t address);

struct usage fenced_usage_of_large(void);

#endif
