#include "heap/aliased/shape.h"

#include "heap/pattern.h"

/* Longer frames fit sizes more closely, but each block then costs more pages to map and revoke. */
#define MOST_PAGES_IN_A_SHARED_FRAME 5

#define FINE_SIZES (2 * KIB)
#define LARGEST_SLOT (((size_t)1 << ALIASED_SIZE_BITS) + MIN_ALIGNMENT)

static struct shape shapes[MAX_SHAPES];
static size_t shape_count;
static uint8_t shape_by_fine_size[FINE_SIZES / MIN_ALIGNMENT];

static struct shape shape_in(size_t pages, size_t slot_size)
{
    size_t frame_size = pages * page_size();
    size_t usable = frame_size - MIN_ALIGNMENT;
    size_t slots = usable / slot_size;
    return (struct shape){.slot_size = (uint32_t)align_down(usable / slots, MIN_ALIGNMENT),
                          .frame_size = (uint32_t)frame_size,
                          .slots = (uint16_t)slots};
}

/* The shortest frame that wastes under a fifth, stretched to use what it would waste. */
static struct shape fit(size_t slot_size)
{
    size_t fewest = align_up(slot_size + MIN_ALIGNMENT, page_size()) / page_size();
    for (size_t pages = fewest; pages <= MOST_PAGES_IN_A_SHARED_FRAME; pages++) {
        struct shape shape = shape_in(pages, slot_size);
        if (shape.slot_size - slot_size <= slot_size / 5)
            return shape;
    }
    /* With big pages, a slot just too long for one would be stretched over two. */
    struct shape shortest = shape_in(fewest, slot_size);
    return shortest.slot_size <= slot_size * 3 / 2 || fewest > MOST_PAGES_IN_A_SHARED_FRAME
               ? shortest
               : shape_in(MOST_PAGES_IN_A_SHARED_FRAME, slot_size);
}

void shapes_lay_out(void)
{
    for (size_t size = 0; size < LARGEST_SLOT && shape_count < MAX_SHAPES;) {
        size_t step = max_size(align_down(size / 8, MIN_ALIGNMENT), MIN_ALIGNMENT);
        struct shape shape = fit(min_size(size + step, LARGEST_SLOT));
        shape.index = (uint16_t)shape_count;
        for (; size < min_size(shape.slot_size, FINE_SIZES); size += MIN_ALIGNMENT)
            shape_by_fine_size[size / MIN_ALIGNMENT] = (uint8_t)shape_count;
        size = shape.slot_size;
        shapes[shape_count++] = shape;
    }
}

const struct shape *shape_for(size_t size, size_t alignment)
{
    /* Whoever asks for whole pages may go on to madvise or mprotect them, or run on them. */
    if (size >> ALIASED_SIZE_BITS || alignment >= page_size())
        return NULL;
    size_t need = slot_need(size, alignment, CANARY_LEAD);
    size_t index = shape_by_fine_size[min_size(need, FINE_SIZES - 1) / MIN_ALIGNMENT];
    while (index < shape_count && shapes[index].slot_size <= need)
        index++;
    return index < shape_count ? &shapes[index] : NULL;
}
