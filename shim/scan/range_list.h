/* A list of address ranges, sorted for searching, in memory that needs no lock to get. */
#ifndef DANGLE_SCAN_RANGE_LIST_H
#define DANGLE_SCAN_RANGE_LIST_H

#include "base/memory.h"
#include "heap/heap.h"

/* In rising order: a block is only ever promoted. */
enum reach {
    REACH_NONE,
    REACH_INDIRECT,
    REACH_POSSIBLE,
    REACH_ROOTED,
    REACH_LIBC /* what glibc keeps of a thread that has ended */
};

/* Only key and size matter to the list. */
struct range_list_entry {
    uint64_t key; /* what it is sorted by: the address, while it is searched */
    size_t size;
    const char *bytes;
    union {
        struct range_list_entry *next_to_scan;
        size_t blocks; /* in a group of leaks */
    };
    size_t indirect_bytes;
    struct heap_event allocation;
    enum reach reach;
    const char *pool_call; /* that allocated it, if it is a pool's block */
};

/* All-zero is empty. */
struct range_list {
    struct range_list_entry *entries;
    size_t count, capacity;
    bool is_incomplete; /* memory ran out */
};

void range_list_add(struct range_list *list, struct range_list_entry entry);
void range_list_sort(struct range_list *list);

/* The last entry whose key is not above address, or NULL. */
struct range_list_entry *range_list_floor(const struct range_list *list, uintptr_t address);

struct range range_list_memory(const struct range_list *list);
void range_list_release(struct range_list *list);

#endif
