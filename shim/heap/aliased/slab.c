#include "heap/aliased/slab.h"

#include "base/meta.h"
#include "heap/usage.h"
#include "pages/limits.h"

#include <errno.h>

struct slab_list all_slabs;

static size_t header_size(uint32_t frame_count)
{
    return sizeof(struct slab) + frame_count * sizeof(struct slab_frame);
}

static size_t slot_count(const struct shape *shape, uint32_t frame_count)
{
    return align_up(frame_count, SLOT_TILE) * shape->slots;
}

static ptrdiff_t memory_of_frames(const struct slab *slab, uint32_t frame_count)
{
    return (ptrdiff_t)(frame_count *
                       (slab->shape->frame_size + slab->shape->slots * sizeof(struct slot)));
}

error_number slab_create(const struct shape *shape, uint32_t frame_count, struct slab **result)
{
    size_t size = (size_t)frame_count * shape->frame_size;
    size_t slots_size = slot_count(shape, frame_count) * sizeof(struct slot);
    struct slab *slab = meta_alloc(header_size(frame_count));
    struct slot *slots = slab ? meta_alloc(slots_size) : NULL;
    char *memory = slots ? memory_map_shared(size) : NULL;
    if (!memory) {
        meta_free(slots, slots_size);
        meta_free(slab, header_size(frame_count));
        return limits_all_locked() ? EAGAIN : ENOMEM;
    }
    slab->shape = shape;
    slab->memory = memory;
    slab->frame_count = frame_count;
    slab->first_b = usage_number_slots(slot_count(shape, frame_count));
    slab->slots = slots;
    LIST_INSERT_HEAD(&all_slabs, slab, all);
    limits_account(1, (long)size);
    *result = slab;
    return 0;
}

void slab_destroy(struct slab *slab)
{
    LIST_REMOVE(slab, all);
    /* The other slabs of a snapshot would keep its pages alive. */
    if (slab->is_part_of_snapshot)
        memory_advise((uintptr_t)slab->memory, slab_size(slab), MADV_REMOVE);
    memory_unmap((uintptr_t)slab->memory, slab_size(slab));
    limits_account(-1, -(long)slab_size(slab));
    usage_add_memory(-memory_of_frames(slab, slab->backed_frames));
    meta_free(slab->slots, slot_count(slab->shape, slab->frame_count) * sizeof(struct slot));
    meta_free(slab, header_size(slab->frame_count));
}

void slab_back(struct slab *slab, uint32_t frame_count)
{
    if (frame_count <= slab->backed_frames)
        return;
    size_t frame_size = slab->shape->frame_size;
    memory_touch((uintptr_t)slab->memory + slab->backed_frames * frame_size,
                 (frame_count - slab->backed_frames) * frame_size);
    usage_add_memory(memory_of_frames(slab, frame_count - slab->backed_frames));
    slab->backed_frames = frame_count;
}

uint32_t slab_take(struct slab *slab, uint32_t frame)
{
    struct slab_frame *state = &slab->frames[frame];
    uint32_t slot = state->used;
    if (state->first_free) {
        slot = state->first_free - 1U;
        state->first_free = (uint16_t)slab_slot(slab, frame, slot)->link;
    }
    state->used++;
    slab->used++;
    slab->full_frames += slab_frame_is_full(slab, frame);
    return slot;
}

void slab_give_back(struct slab *slab, uint32_t frame, uint32_t slot)
{
    struct slab_frame *state = &slab->frames[frame];
    slab->full_frames -= slab_frame_is_full(slab, frame);
    slab->used--;
    state->used--;
    slab_slot(slab, frame, slot)->link = state->first_free;
    state->first_free = (uint16_t)(slot + 1);
}

static bool free_list_fits(const struct slab *slab, uint32_t frame)
{
    uint32_t slots = slab->frames[frame].used;
    for (uint32_t link = slab->frames[frame].first_free; link != 0;
         link = slab_slot(slab, frame, link - 1)->link)
        if (link > slab->shape->slots || ++slots > slab->shape->slots)
            return false;
    return true;
}

bool slab_is_sound(const struct slab *slab)
{
    size_t used = 0;
    uint32_t full = 0;
    for (uint32_t frame = 0; frame < slab->frame_count; frame++) {
        used += slab->frames[frame].used;
        full += slab_frame_is_full(slab, frame);
        if (!free_list_fits(slab, frame) ||
            (frame >= slab->backed_frames && slab->frames[frame].used != 0))
            return false;
    }
    return used == slab->used && full == slab->full_frames;
}
