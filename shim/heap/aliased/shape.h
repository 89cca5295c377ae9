/* The size classes of guarded blocks. A slab is a row of frames: a few pages that hold a few slots.
 * No slot crosses a frame, so a view that hands out one slot per frame shares no page. */
#ifndef DANGLE_HEAP_ALIASED_SHAPE_H
#define DANGLE_HEAP_ALIASED_SHAPE_H

#include "base/util.h"

#define MAX_SHAPES 64

/* Blocks are smaller than any thread's stack, which must be private memory for it to fork. */
#define ALIASED_SIZE_BITS 14

struct shape {
    uint32_t slot_size, frame_size;
    uint16_t slots; /* in a frame */
    uint16_t index;
};

void shapes_lay_out(void);

/* The smallest with room for the block and its canaries. NULL if the block needs pages of its own.
 */
const struct shape *shape_for(size_t size, size_t alignment);

#endif
