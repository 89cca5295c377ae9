/* A list of address ranges, sorted for searching, in memory that needs no lock to get. */
#ifndef DANGLE_HEAP_CENSUS_H
#define DANGLE_HEAP_CENSUS_H

#include "heap/block.h"

enum reach {
    REACH_NONE,
    REACH_INDIRECT,
    REACH_ROOTED
};

struct census_entry {
    uint64_t key; /* what it is sorted by: the address, while it is searched */
    size_t size;
    const char *bytes;
    union {
        struct census_entry *next_to_scan;
        size_t blocks; /* in a group of leaks */
    };
    struct deed allocation;
    enum reach reach;
};

/* All-zero is empty. */
struct census {
    struct census_entry *entries;
    size_t count, capacity;
    bool is_incomplete; /* memory ran out */
};

void census_add(struct census *census, struct census_entry entry);
void census_sort(struct census *census);

/* The last entry whose key is not above address, or NULL. */
struct census_entry *census_floor(const struct census *census, uintptr_t address);

struct range census_memory(const struct census *census);
void census_release(struct census *census);

#endif
