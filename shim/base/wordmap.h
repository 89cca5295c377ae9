/* A hash table from one word to another. All-zero is empty, and it must not be copied. Writers must
 * hold a lock. Readers need no lock if only wordmap_add is used. */
#ifndef DANGLE_BASE_WORDMAP_H
#define DANGLE_BASE_WORDMAP_H

#include "base/util.h"

#include <stdatomic.h>

/* A key is never 0, and may occur more than once. */
struct wordmap_entry {
    _Atomic uint64_t key, value;
};

#define WORDMAP_FIRST_ORDER 5

struct wordmap {
    /* So that a small table works when memory has run out. */
    _Alignas(CACHE_LINE) struct wordmap_entry first[1 << WORDMAP_FIRST_ORDER];
    _Atomic uintptr_t shape; /* the entries' address plus the log of their number, for one load */
    size_t used;
};

struct wordmap_cursor {
    struct wordmap_entry *entries;
    size_t index, mask;
};

#define WORDMAP_ORDER_MASK ((uintptr_t)CACHE_LINE - 1)

/* Both halves of the product, as either alone leaves keys of some strides in long runs. */
static inline size_t wordmap_hash(uint64_t key)
{
    unsigned __int128 product = (unsigned __int128)key * hash_step(0, 1);
    return (size_t)(product >> 64) ^ (size_t)product >> 32;
}

static inline struct wordmap_cursor wordmap_seek(const struct wordmap *map, uint64_t key)
{
    uintptr_t shape = atomic_load_explicit(&map->shape, memory_order_acquire);
    size_t mask = ((size_t)1 << (shape & WORDMAP_ORDER_MASK)) - 1;
    return (struct wordmap_cursor){(struct wordmap_entry *)(shape & ~WORDMAP_ORDER_MASK),
                                   wordmap_hash(key), mask};
}

/* The next entry with this key, or NULL. While the table grows a reader may miss an entry, or find
 * its value 0: it must then look again under the lock. */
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

/* The first entry with this key, or NULL. */
static inline struct wordmap_entry *wordmap_find(const struct wordmap *map, uint64_t key)
{
    struct wordmap_cursor cursor = wordmap_seek(map, key);
    return wordmap_next(&cursor, key);
}

static inline void wordmap_store(struct wordmap_entry *entry, uint64_t value)
{
    atomic_store_explicit(&entry->value, value, memory_order_release);
}

/* For a table whose readers take no lock: outgrown memory is never used again. False when out of
 * memory. */
bool wordmap_add(struct wordmap *map, uint64_t key, uint64_t value);

/* The rest are for a table whose readers hold that lock too. Inserting and removing move entries.
 */

/* NULL when out of memory. */
struct wordmap_entry *wordmap_insert(struct wordmap *map, uint64_t key, uint64_t value);
void wordmap_remove(struct wordmap *map, struct wordmap_entry *entry);
void wordmap_clear(struct wordmap *map);

/* The entry after previous, or the first if that is NULL. NULL after the last. */
struct wordmap_entry *wordmap_after(const struct wordmap *map,
                                    const struct wordmap_entry *previous);

/* One value for each hash, which may be 0. A missing value is 0. False when out of memory. */
uint64_t wordmap_get(const struct wordmap *map, uint64_t hash);
bool wordmap_set(struct wordmap *map, uint64_t hash, uint64_t value);

#endif
