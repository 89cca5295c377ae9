/* Shared memory cut into slots of one size. The program never sees these addresses, only views of
 * them. Everything here needs the owning arena's lock. */
#ifndef DANGLE_HEAP_ALIASED_SLAB_H
#define DANGLE_HEAP_ALIASED_SLAB_H

#include "heap/aliased/shape.h"
#include "heap/pattern.h"

#include <sys/queue.h>

/* Set in the serial of every view, and so in no link of a free list. */
#define SERIAL_BIT ((uint32_t)1 << 24)

struct slot {
    uint32_t counter; /* the guard counter: how many blocks have died here */
    /* In use: the serial of the view that has it. Free: the next free slot + 1. */
    uint32_t link : 25;
    uint32_t is_taken : 1;
    uint32_t call : ALLOCATING_CALL_BITS;
    uint32_t skip_checks : SKIP_BITS;
    uint64_t stack : STACK_ID_BITS;
    uint64_t thread : THREAD_ID_BITS;
    uint64_t size : ALIASED_SIZE_BITS;
    uint64_t alignment_order : 4;
};

_Static_assert(sizeof(struct slot) == 16, "slots are most of our memory overhead");

struct slab_frame {
    uint16_t used;
    uint16_t first_free; /* slot + 1. If 0, slots from `used` on have never been used */
};

/* Invariants, which slab_is_sound checks:
 *   - used is the sum of the frames' counts, and full_frames counts those with no free slot;
 *   - no frame from backed_frames on is in use;
 *   - a frame's free list holds no more slots than the frame has free. */
struct slab {
    LIST_ENTRY(slab) all, ready;
    bool is_part_of_snapshot;
    bool is_ready; /* on its bin's list */
    const struct shape *shape;
    char *memory;
    uint32_t frame_count, full_frames, backed_frames;
    uint32_t view_count, last_serial;
    size_t used;
    uint64_t first_b;
    struct slot *slots;
    struct slab_frame frames[];
};

LIST_HEAD(slab_list, slab);

/* Changes only under the views lock. */
extern struct slab_list all_slabs;

/* These two need the views lock too. */
error_number slab_create(const struct shape *shape, uint32_t frame_count, struct slab **result);
void slab_destroy(struct slab *slab);

/* Frames are used in turn, so the records of neighbouring frames are kept side by side. */
#define SLOT_TILE 16

static inline size_t slab_slot_index(const struct slab *slab, uint32_t frame, uint32_t slot)
{
    return ((size_t)frame / SLOT_TILE * slab->shape->slots + slot) * SLOT_TILE + frame % SLOT_TILE;
}

static inline struct slot *slab_slot(const struct slab *slab, uint32_t frame, uint32_t slot)
{
    return &slab->slots[slab_slot_index(slab, frame, slot)];
}

/* Each frame starts at a different slot, or a run of blocks would all share one cache set. */
static inline uint32_t slab_offset_of(const struct slab *slab, uint32_t frame, uint32_t slot)
{
    return (uint32_t)(MIN_ALIGNMENT - CANARY_LEAD) +
           (slot + frame) % slab->shape->slots * slab->shape->slot_size;
}

/* shape->slots if the offset is in one of the frame's spare ends. */
static inline uint32_t slab_slot_at(const struct slab *slab, uint32_t frame, uint32_t offset)
{
    uint32_t slots = slab->shape->slots;
    uint32_t position = (offset - (uint32_t)(MIN_ALIGNMENT - CANARY_LEAD)) / slab->shape->slot_size;
    return position >= slots ? slots : (position + slots - frame % slots) % slots;
}

static inline bool slab_frame_is_full(const struct slab *slab, uint32_t frame)
{
    return slab->frames[frame].used == slab->shape->slots;
}

static inline size_t slab_size(const struct slab *slab)
{
    return (size_t)slab->frame_count * slab->shape->frame_size;
}

/* Makes the pages of the first frame_count frames exist. */
void slab_back(struct slab *slab, uint32_t frame_count);

uint32_t slab_take(struct slab *slab, uint32_t frame);
void slab_give_back(struct slab *slab, uint32_t frame, uint32_t slot);

bool slab_is_sound(const struct slab *slab);

#endif
