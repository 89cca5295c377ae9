#include "base/wordmap.h"

#include "base/meta.h"

#define FIRST_ORDER 8

static void place(struct wordmap *map, uint64_t key, uint64_t value)
{
    struct wordmap_cursor cursor = wordmap_seek(map, key);
    struct wordmap_entry *vacant = wordmap_next(&cursor, 0);
    atomic_store_explicit(&vacant->value, value, memory_order_release);
    atomic_store_explicit(&vacant->key, key, memory_order_release);
}

static bool grow(struct wordmap *map)
{
    struct wordmap_cursor old = wordmap_seek(map, 0);
    unsigned order = old.entries ? floor_log2(old.mask + 1) + 1 : FIRST_ORDER;
    struct wordmap_entry *entries = meta_alloc(sizeof *entries << order);
    if (!entries)
        return false;
    struct wordmap larger = {.shape = (uintptr_t)entries | order};
    for (size_t i = 0; old.entries && i <= old.mask; i++)
        if (old.entries[i].key)
            place(&larger, old.entries[i].key, old.entries[i].value);
    map->shape = larger.shape;

    /* Readers may still be in the old table: its pages can go, but not be used again. */
    size_t old_size = (old.mask + 1) * sizeof *entries;
    if (old_size >= page_size())
        memory_discard((uintptr_t)old.entries, old_size);
    return true;
}

bool wordmap_add(struct wordmap *map, uint64_t key, uint64_t value)
{
    if (map->used >= wordmap_seek(map, key).mask / 2 && !grow(map))
        return false;
    place(map, key, value);
    map->used++;
    return true;
}
