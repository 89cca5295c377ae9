/* Linear probing, at most half full while there is memory. */
#include "base/wordmap.h"

#include "base/meta.h"

#include <string.h>

static void fill(struct wordmap_entry *entry, uint64_t key, uint64_t value)
{
    wordmap_store(entry, value);
    atomic_store_explicit(&entry->key, key, memory_order_release);
}

static struct wordmap_entry *place(struct wordmap_cursor table, uint64_t key, uint64_t value)
{
    table.index = wordmap_hash(key);
    struct wordmap_entry *vacant = wordmap_next(&table, 0);
    fill(vacant, key, value);
    return vacant;
}

static void release(const struct wordmap *map, struct wordmap_cursor old, bool has_readers)
{
    size_t size = (old.mask + 1) * sizeof *old.entries;
    if (old.entries == map->first)
        return;
    if (!has_readers)
        meta_free(old.entries, size);
    else if (size >= page_size())
        memory_discard((uintptr_t)old.entries, size);
}

static bool rebuild(struct wordmap *map, size_t capacity, bool has_readers)
{
    struct wordmap_cursor old = wordmap_seek(map, 0);
    struct wordmap_cursor table = {meta_alloc(capacity * sizeof *old.entries), 0, capacity - 1};
    if (!table.entries)
        return false;
    for (const struct wordmap_entry *entry = NULL; (entry = wordmap_after(map, entry));)
        place(table, entry->key, entry->value);
    map->shape = (uintptr_t)table.entries | floor_log2(capacity);
    release(map, old, has_readers);
    return true;
}

static struct wordmap_entry *add(struct wordmap *map, uint64_t key, uint64_t value,
                                 bool has_readers)
{
    if (!map->shape)
        map->shape = (uintptr_t)map->first | WORDMAP_FIRST_ORDER;
    size_t capacity = wordmap_seek(map, key).mask + 1;
    if (map->used >= capacity / 2 && !rebuild(map, 2 * capacity, has_readers) &&
        map->used >= capacity / 4 * 3)
        return NULL;
    map->used++;
    return place(wordmap_seek(map, key), key, value);
}

bool wordmap_add(struct wordmap *map, uint64_t key, uint64_t value)
{
    return add(map, key, value, true) != NULL;
}

struct wordmap_entry *wordmap_insert(struct wordmap *map, uint64_t key, uint64_t value)
{
    return add(map, key, value, false);
}

void wordmap_remove(struct wordmap *map, struct wordmap_entry *entry)
{
    struct wordmap_cursor table = wordmap_seek(map, 0);
    size_t mask = table.mask;
    size_t hole = (size_t)(entry - table.entries);
    for (size_t index = (hole + 1) & mask; table.entries[index].key; index = (index + 1) & mask) {
        const struct wordmap_entry *later = &table.entries[index];
        if (((index - wordmap_hash(later->key)) & mask) >= ((index - hole) & mask)) {
            fill(&table.entries[hole], later->key, later->value);
            hole = index;
        }
    }
    fill(&table.entries[hole], 0, 0);
    if (--map->used < mask / 16 && mask > COUNT_OF(map->first))
        rebuild(map, (mask + 1) / 2, false);
}

void wordmap_clear(struct wordmap *map)
{
    if (!map->shape)
        return;
    release(map, wordmap_seek(map, 0), false);
    memset(map, 0, sizeof *map);
}

struct wordmap_entry *wordmap_after(const struct wordmap *map, const struct wordmap_entry *previous)
{
    struct wordmap_cursor table = wordmap_seek(map, 0);
    size_t index = previous ? (size_t)(previous - table.entries) + 1 : 0;
    for (; table.entries && index <= table.mask; index++)
        if (table.entries[index].key)
            return &table.entries[index];
    return NULL;
}

static uint64_t key_of(uint64_t hash)
{
    return hash ? hash : UINT64_MAX;
}

uint64_t wordmap_get(const struct wordmap *map, uint64_t hash)
{
    const struct wordmap_entry *entry = wordmap_find(map, key_of(hash));
    return entry ? entry->value : 0;
}

bool wordmap_set(struct wordmap *map, uint64_t hash, uint64_t value)
{
    struct wordmap_entry *entry = wordmap_find(map, key_of(hash));
    if (entry)
        wordmap_store(entry, value);
    return entry || wordmap_insert(map, key_of(hash), value);
}
