/* A hash table from one word to another. Readers take no lock; writers take turns. */
#ifndef DANGLE_BASE_WORDMAP_H
#define DANGLE_BASE_WORDMAP_H

#include "base/util.h"

#include <stdatomic.h>

/* Keys and values are never 0. A key may occur more than once. */
struct wordmap_entry {
    _Atomic uint64_t key, value;
};

/* The entries' address plus the log of their number, so that one load reads both. */
struct wordmap {
    _Atomic uintptr_t shape;
    size_t used;
};

struct wordmap_cursor {
    struct wordmap_entry *entries;
    size_t index, mask;
};

#define WORDMAP_ORDER_MASK ((uintptr_t)CACHE_LINE - 1)

static inline struct wordmap_cursor wordmap_seek(const struct wordmap *map, uint64_t key)
{
    uintptr_t shape = atomic_load_explicit(&map->shape, memory_order_acquire);
    size_t mask = ((size_t)1 << (shape & WORDMAP_ORDER_MASK)) - 1;
    return (struct wordmap_cursor){(struct wordmap_entry *)(shape & ~WORDMAP_ORDER_MASK),
                                   hash_step(0, key) >> 32, mask};
}

/* The next entry with this key, or NULL. While the table grows a reader may miss an entry, or find
 * its value 0: it must then look again in the writers' turn. */
static inline struct wordmap_entry *wordmap_next(struct wordmap_cursor *cursor, uint64_t key)
{
    while (LIKELY(cursor->entries)) {
        struct wordmap_entry *entry = &cursor->entries[cursor->index++ & cursor->mask];
        uint64_t found = atomic_load_explicit(&entry->key, memory_order_acquire);
        if (LIKELY(found == key))
            return entry;
        if (found == 0)
            break;
    }
    return NULL;
}

/* False when out of memory. */
bool wordmap_add(struct wordmap *map, uint64_t key, uint64_t value);

#endif
