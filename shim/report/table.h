/* A map from 64-bit hashes to words. All-zero is empty. The caller locks. */
#ifndef DANGLE_REPORT_TABLE_H
#define DANGLE_REPORT_TABLE_H

#include "base/util.h"

struct table_entry {
    uint64_t key;
    uintptr_t value;
};

struct table {
    struct table_entry *entries;
    size_t capacity, count;
    struct table_entry first_entries[32]; /* so that it works when memory has run out */
};

/* 0 if the key is not there. */
uintptr_t table_get(const struct table *table, uint64_t key);

/* False if there is no room. */
bool table_set(struct table *table, uint64_t key, uintptr_t value);

void table_clear(struct table *table);

#endif
