/* Every memory system call but revocation. Addresses and sizes are whole pages. Nothing here sets
 * errno, prints or dies: a failure is returned, and the caller decides what it costs. */
#ifndef DANGLE_BASE_MEMORY_H
#define DANGLE_BASE_MEMORY_H

#include "base/compat.h"
#include "base/util.h"

#include <sys/mman.h>

/* 0, or a positive errno value. */
typedef int error_number;

struct range {
    uintptr_t start, end;
};

static inline bool range_contains(struct range range, uintptr_t address)
{
    return address - range.start < range.end - range.start;
}

extern size_t memory_known_page_size;
size_t memory_ask_page_size(void);

static inline size_t page_size(void)
{
    size_t size = __atomic_load_n(&memory_known_page_size, __ATOMIC_RELAXED);
    return LIKELY(size) ? size : memory_ask_page_size();
}

/* Zeroed, readable and writable, wherever the kernel likes. NULL on failure. */
void *memory_map(size_t size);
void *memory_map_shared(size_t size);

/* Address space with the given protection and no memory set aside for it. NULL on failure. */
void *memory_reserve(size_t size, int protection);

enum map_need {
    MAP_IF_POSSIBLE,
    MAP_AND_FILL, /* the same, and the pages are wanted at once */
    MAP_VITAL     /* the program fails without it, so it may use up the ballast */
};

/* Private zeroed memory exactly there. EEXIST if anything is in the way. */
error_number memory_map_at(uintptr_t address, size_t size, int protection, enum map_need need);

/* The same, replacing whatever was there. */
error_number memory_map_over(uintptr_t address, size_t size, int protection);

/* Shows the shared pages at source a second time at target, replacing whatever was there. */
error_number memory_alias(uintptr_t source, size_t size, uintptr_t target);

/* Moves pages to target, replacing whatever was there. */
error_number memory_move(uintptr_t source, size_t size, uintptr_t target, size_t new_size);

error_number memory_unmap(uintptr_t address, size_t size);
error_number memory_protect(uintptr_t address, size_t size, int protection);
error_number memory_advise(uintptr_t address, size_t size, int advice);
error_number memory_unlock(uintptr_t address, size_t size);

/* Whether all of it can be read. Never faults. */
bool memory_is_readable(uintptr_t address, size_t size);

/* Makes shared pages exist and maps them, without changing them. */
void memory_touch(uintptr_t address, size_t size);

/* Gives private pages back to the system. They read as zero afterwards. */
void memory_discard(uintptr_t address, size_t size);

/* Holds a few mappings in hand, to be given up when the process reaches vm.max_map_count. */
void memory_keep_ballast(void);

#endif
