/* The size classes of guarded blocks. A slab is a row of frames: a few pages that hold a few slots.
 * No slot crosses a frame, so a view that hands out one slot per frame shares no page. */
#ifndef DANGLE_HEAP_ALIASED_SHAPE_H
#define DANGLE_HEAP_ALIASED_SHAPE_H

#include "base/util.h"

#define MAX_SHAPES 96

/* The largest slot, which is also where glibc starts to map blocks singly. */
#define LARGEST_SLOT (128 * KIB)

struct shape {
    uint32_t slot_size, frame_size;
    uint16_t slots; /* in a frame */
    uint16_t index;
};

void shapes_lay_out(void);

/* The smallest with room for size bytes and a canary. NULL if the block needs pages of its own. */
const struct shape *shape_for(size_t size, size_t alignment);

#endif
