/* The store of fenced blocks. Each has private pages of its own, between two pages that trap, and
 * lies against one of those. Freeing it unmaps its pages, whose addresses are never used again. */
#ifndef DANGLE_HEAP_FENCED_FENCED_H
#define DANGLE_HEAP_FENCED_FENCED_H

#include "base/options.h"
#include "heap/history.h"
#include "heap/usage.h"

/* From this size, mallinfo counts a block apart and realloc moves its pages instead of copying. */
#define FENCED_LARGE (128 * KIB)

struct fencing {
    enum fence_side side; /* not FENCE_AUTO */
    bool is_optional;     /* another store could take the block, so stay within our limits */
    bool is_chosen;
    bool is_one_of_many; /* so it may come from the free list */
    uint8_t small_steps; /* how many reallocs in a row have changed its size only a little */
    size_t headroom;     /* for fenced_resize, between the block and the fence after it */
};

extern struct lock fenced_lock;

/* The memory is zeroed. NULL at a limit. */
char *fenced_allocate(struct request request, struct fencing fencing);

/* Frees the live block at old by moving its pages to a new block. NULL if that cannot be done. */
char *fenced_move(uintptr_t old, struct freeing freeing, struct request request,
                  struct fencing fencing);

/* Changes the size of a live block that was given headroom, if the new size suits its pages. */
bool fenced_resize(uintptr_t address, struct request request);

/* Of the live block at address. */
uint8_t fenced_small_steps(uintptr_t address);

/* False if the block is not live any more. */
bool fenced_free(uintptr_t address, struct freeing freeing);

/* As their namesakes in stores.h, for an address in REGION_FENCED. A live block is found from its
 * fences too. These take no lock. */
void fenced_find(uintptr_t address, struct block *block);
size_t fenced_room(uintptr_t address);
void fenced_skip_checks(uintptr_t address, enum skip_checks skip_checks);
uint32_t fenced_guard_counter(const struct block *freed);

/* Whether address is on the pages of a live block, and not on its fences. */
bool fenced_has_page(uintptr_t address);

/* With fenced_lock. */
void fenced_visit(block_visitor *visit, void *context);

/* Of all blocks, and of the large ones among them. */
struct usage fenced_usage(struct usage *large);

#endif
