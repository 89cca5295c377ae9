/* A hash table from two words to one, in meta memory. All-zero is empty. */
#ifndef DANGLE_HANDLE_MAP_H
#define DANGLE_HANDLE_MAP_H

#include "base/util.h"

/* Only key is hashed, so that the items which share one can be found without their variant. */
struct map_item {
    uint64_t key; /* never 0 */
    uint64_t variant;
    uint64_t value;
};

struct map {
    struct map_item *items; /* those with key 0 are unused */
    size_t capacity, count;
};

/* Adding and removing move other items. */
struct map_item *map_find(const struct map *map, uint64_t key, uint64_t variant);

/* The item with this key that comes after previous, or the first if that is NULL. */
struct map_item *map_next(const struct map *map, uint64_t key, const struct map_item *previous);

/* Its value is 0. NULL if there is no memory. */
struct map_item *map_add(struct map *map, uint64_t key, uint64_t variant);
void map_remove(struct map *map, struct map_item *item);
void map_free(struct map *map);

#endif
