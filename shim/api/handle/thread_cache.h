/* Free entries that one thread keeps for itself, each still joined to a small slot, so that it can
 * make and kill without the table lock. There are none when a host has the blocks.
 */
#ifndef DANGLE_API_HANDLE_THREAD_CACHE_H
#define DANGLE_API_HANDLE_THREAD_CACHE_H

#include "api/handle/handle_span.h"

#define CACHE_CAPACITY 64

struct cache_bin {
    size_t count;
    struct cached_block {
        uintptr_t address;
        dg_handle next; /* that the entry will give out */
    } blocks[CACHE_CAPACITY];
};

/* LINEAR_BINS of them, or NULL. */
extern __thread struct cache_bin *thread_cache __attribute__((visibility("hidden")));

/* Gives this thread a cache if it should have one. Says whether it has. Hold no lock. */
bool thread_cache_start(void);

/* The rest need the table lock. */

/* Half fills a bin, as far as there is memory. */
void thread_cache_fill(size_t bin);

/* Gives back half of a bin that is full. */
void thread_cache_make_room(size_t bin);
void thread_cache_empty(void);

#endif
