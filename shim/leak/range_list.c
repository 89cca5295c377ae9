#include "leak/range_list.h"

#include <string.h>

#define FIRST_CAPACITY 1024

struct range range_list_memory(const struct range_list *census)
{
    uintptr_t start = (uintptr_t)census->entries;
    return (struct range){
        start, start + align_up(census->capacity * sizeof *census->entries, page_size())};
}

void range_list_release(struct range_list *census)
{
    struct range memory = range_list_memory(census);
    if (census->entries)
        memory_unmap(memory.start, memory.end - memory.start);
    *census = (struct range_list){0};
}

static bool grow(struct range_list *census)
{
    struct range_list larger = {.count = census->count,
                                .capacity = max_size(census->capacity * 2, FIRST_CAPACITY)};
    larger.entries = memory_map(range_list_memory(&larger).end);
    if (!larger.entries)
        return false;
    if (census->entries)
        memcpy(larger.entries, census->entries, census->count * sizeof *census->entries);
    range_list_release(census);
    *census = larger;
    return true;
}

void range_list_add(struct range_list *census, struct range_list_entry entry)
{
    if (census->is_incomplete || (census->count == census->capacity && !grow(census)))
        census->is_incomplete = true;
    else
        census->entries[census->count++] = entry;
}

static void sift_down(struct range_list_entry *entries, size_t root, size_t count)
{
    struct range_list_entry sinking = entries[root];
    for (size_t child; (child = 2 * root + 1) < count; root = child) {
        child += child + 1 < count && entries[child + 1].key > entries[child].key;
        if (entries[child].key <= sinking.key)
            break;
        entries[root] = entries[child];
    }
    entries[root] = sinking;
}

/* Heapsort, because qsort calls malloc. */
void range_list_sort(struct range_list *census)
{
    struct range_list_entry *entries = census->entries;
    for (size_t root = census->count / 2; root-- > 0;)
        sift_down(entries, root, census->count);
    for (size_t count = census->count; count-- > 1;) {
        struct range_list_entry largest = entries[0];
        entries[0] = entries[count];
        entries[count] = largest;
        sift_down(entries, 0, count);
    }
}

struct range_list_entry *range_list_floor(const struct range_list *census, uintptr_t address)
{
    size_t low = 0;
    for (size_t high = census->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (census->entries[middle].key <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low ? &census->entries[low - 1] : NULL;
}
