/* Ranges of addresses, which may overlap, for look-up in logarithmic time. */
#ifndef DANGLE_TOOLS_ADDRESS_INDEX_H
#define DANGLE_TOOLS_ADDRESS_INDEX_H

#include "base/util.h"

struct indexed_range {
    uint64_t low, high;
    uint64_t reach; /* the highest end of this range and those before it */
    size_t item;    /* the caller's number for it */
};

/* All-zero is empty. */
struct address_index {
    struct indexed_range *ranges;
    size_t count;
    bool is_sorted;
};

void address_index_add(struct address_index *index, uint64_t low, uint64_t high, size_t item);

/* The next range that holds the address, latest start first. previous is NULL for the first. */
const struct indexed_range *address_index_next(struct address_index *index, uint64_t address,
                                               const struct indexed_range *previous);

#endif
