/* An array that grows without moving its elements, so that readers need no lock. */
#ifndef DANGLE_BASE_ARRAY_H
#define DANGLE_BASE_ARRAY_H

#include "base/meta.h"

/* Segment k holds ARRAY_FIRST_SEGMENT << k elements. */
#define ARRAY_FIRST_SEGMENT ((size_t)64)

struct array {
    char *segments[32];
};

static inline unsigned array_segment(size_t index)
{
    return floor_log2(index / ARRAY_FIRST_SEGMENT + 1);
}

/* The element must have been made. */
static inline void *array_at(const struct array *array, size_t index, size_t element_size)
{
    unsigned segment = array_segment(index);
    size_t first = (ARRAY_FIRST_SEGMENT << segment) - ARRAY_FIRST_SEGMENT;
    return array->segments[segment] + (index - first) * element_size;
}

/* Returns the element, zeroed if it is new, or NULL when out of memory. Callers must hold a lock.
 */
static inline void *array_make(struct array *array, size_t index, size_t element_size)
{
    unsigned segment = array_segment(index);
    if (!array->segments[segment])
        array->segments[segment] = meta_alloc((ARRAY_FIRST_SEGMENT << segment) * element_size);
    return array->segments[segment] ? array_at(array, index, element_size) : NULL;
}

#endif
