#include "handle/map.h"

#include "base/meta.h"

#define SMALLEST_CAPACITY 32

/* Linear probing, at most half full. */
static size_t home_of(const struct map *map, uint64_t key)
{
    /* One round leaves keys of some strides, such as addresses, in long runs. */
    return hash_step(hash_step(0, key), 0) >> (64 - floor_log2(map->capacity));
}

static size_t after(const struct map *map, size_t index)
{
    return (index + 1) & (map->capacity - 1);
}

static struct map_item *put(struct map *map, struct map_item item)
{
    size_t index = home_of(map, item.key);
    while (map->items[index].key)
        index = after(map, index);
    map->items[index] = item;
    map->count++;
    return &map->items[index];
}

void map_free(struct map *map)
{
    meta_free(map->items, map->capacity * sizeof *map->items);
    *map = (struct map){0};
}

static bool rebuild(struct map *map, size_t capacity)
{
    struct map rebuilt = {.items = meta_alloc(capacity * sizeof *map->items), .capacity = capacity};
    if (!rebuilt.items)
        return false;
    for (size_t i = 0; i < map->capacity; i++)
        if (map->items[i].key)
            put(&rebuilt, map->items[i]);
    map_free(map);
    *map = rebuilt;
    return true;
}

struct map_item *map_next(const struct map *map, uint64_t key, const struct map_item *previous)
{
    if (map->count == 0)
        return NULL;
    size_t index = previous ? after(map, (size_t)(previous - map->items)) : home_of(map, key);
    for (; map->items[index].key; index = after(map, index))
        if (map->items[index].key == key)
            return &map->items[index];
    return NULL;
}

struct map_item *map_find(const struct map *map, uint64_t key, uint64_t variant)
{
    struct map_item *item = map_next(map, key, NULL);
    while (item && item->variant != variant)
        item = map_next(map, key, item);
    return item;
}

struct map_item *map_add(struct map *map, uint64_t key, uint64_t variant)
{
    if (map->count >= map->capacity / 2 &&
        !rebuild(map, max_size(2 * map->capacity, SMALLEST_CAPACITY)))
        return NULL;
    return put(map, (struct map_item){.key = key, .variant = variant});
}

void map_remove(struct map *map, struct map_item *item)
{
    size_t mask = map->capacity - 1;
    size_t hole = (size_t)(item - map->items);
    for (size_t index = after(map, hole); map->items[index].key; index = after(map, index)) {
        if (((index - home_of(map, map->items[index].key)) & mask) >= ((index - hole) & mask)) {
            map->items[hole] = map->items[index];
            hole = index;
        }
    }
    map->items[hole].key = 0;
    map->count--;
    if (map->capacity > SMALLEST_CAPACITY && map->count < map->capacity / 16)
        rebuild(map, map->capacity / 2);
}
