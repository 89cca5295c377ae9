#include "report/table.h"

#include "base/meta.h"

#include <string.h>

#define NO_KEY 0

static uint64_t usable(uint64_t key)
{
    return key == NO_KEY ? 1 : key;
}

static struct table_entry *probe(struct table_entry *entries, size_t capacity, uint64_t key)
{
    size_t index = (key >> 32) & (capacity - 1);
    while (entries[index].key != key && entries[index].key != NO_KEY)
        index = (index + 1) & (capacity - 1);
    return &entries[index];
}

static void release_entries(struct table *table)
{
    if (table->entries != table->first_entries)
        meta_free(table->entries, table->capacity * sizeof *table->entries);
}

static bool grow(struct table *table)
{
    size_t capacity = table->capacity * 2;
    struct table_entry *entries = meta_alloc(capacity * sizeof *entries);
    if (!entries)
        return false;
    for (size_t i = 0; i < table->capacity; i++)
        if (table->entries[i].key != NO_KEY)
            *probe(entries, capacity, table->entries[i].key) = table->entries[i];
    release_entries(table);
    table->entries = entries;
    table->capacity = capacity;
    return true;
}

uintptr_t table_get(const struct table *table, uint64_t key)
{
    return table->entries ? probe(table->entries, table->capacity, usable(key))->value : 0;
}

bool table_set(struct table *table, uint64_t key, uintptr_t value)
{
    if (!table->entries) {
        table->entries = table->first_entries;
        table->capacity = COUNT_OF(table->first_entries);
    }
    key = usable(key);
    if (probe(table->entries, table->capacity, key)->key == NO_KEY) {
        if (table->count >= table->capacity / 4 * 3 && !grow(table))
            return false;
        table->count++;
    }
    *probe(table->entries, table->capacity, key) = (struct table_entry){key, value};
    return true;
}

void table_clear(struct table *table)
{
    if (!table->entries)
        return;
    release_entries(table);
    memset(table, 0, sizeof *table);
}
