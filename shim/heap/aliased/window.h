/* The freed blocks that are poisoned and wait to be revoked together: in mode=fast, or at a limit.
 */
#ifndef DANGLE_HEAP_ALIASED_WINDOW_H
#define DANGLE_HEAP_ALIASED_WINDOW_H

#include "heap/aliased/bin.h"

/* Per arena. dangle(1) states these. */
#define WINDOW_BLOCKS 4096
#define WINDOW_BYTES (1 * MIB)
#define WINDOW_LARGEST_BLOCK (16 * KIB)

struct window {
    struct view_slot *places;
    _Atomic size_t count; /* also read with no lock, to skip an empty window */
    size_t bytes;
};

/* With the arena's lock. False if the block has to be revoked now. */
bool window_admit(struct window *window, struct view_slot place, const struct block *block);

static inline bool window_is_full(const struct window *window)
{
    return window->count >= WINDOW_BLOCKS || window->bytes >= WINDOW_BYTES;
}

/* Revokes and checks the waiting blocks. Returns 0 when none is left, or stops at a block that
 * was written to and returns the address of the write. With the arena's lock. */
uintptr_t window_close(struct window *window);

#endif
