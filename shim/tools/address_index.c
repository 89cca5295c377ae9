#include "tools/address_index.h"

#include "launch/cli.h"

#include <stdlib.h>

void address_index_add(struct address_index *index, uint64_t low, uint64_t high, size_t item)
{
    APPEND(index->ranges, index->count, (struct indexed_range){low, high, high, item});
    index->is_sorted = false;
}

/* Of ranges that start together, the first added is the first found. */
static int compare_ranges(const void *left, const void *right)
{
    const struct indexed_range *a = left;
    const struct indexed_range *b = right;
    if (a->low != b->low)
        return a->low < b->low ? -1 : 1;
    return (a->item < b->item) - (a->item > b->item);
}

static void sort(struct address_index *index)
{
    qsort(index->ranges, index->count, sizeof *index->ranges, compare_ranges);
    uint64_t reach = 0;
    for (size_t i = 0; i < index->count; i++)
        index->ranges[i].reach = reach = max_size(reach, index->ranges[i].high);
    index->is_sorted = true;
}

static size_t count_starting_by(const struct address_index *index, uint64_t address)
{
    size_t low = 0;
    for (size_t high = index->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (index->ranges[middle].low <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const struct indexed_range *address_index_next(struct address_index *index, uint64_t address,
                                               const struct indexed_range *previous)
{
    if (index->count && !index->is_sorted)
        sort(index);
    size_t i = previous ? (size_t)(previous - index->ranges) : count_starting_by(index, address);
    while (i-- > 0 && index->ranges[i].reach > address)
        if (index->ranges[i].high > address)
            return &index->ranges[i];
    return NULL;
}
