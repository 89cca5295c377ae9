#include "scan/range_list.h"

#include <string.h>

#define FIRST_CAPACITY 1024

struct range range_list_memory(const struct range_list *list)
{
    uintptr_t start = (uintptr_t)list->entries;
    return (struct range){start,
                          start + align_up(list->capacity * sizeof *list->entries, page_size())};
}

void range_list_release(struct range_list *list)
{
    struct range memory = range_list_memory(list);
    if (list->entries)
        memory_unmap(memory.start, memory.end - memory.start);
    *list = (struct range_list){0};
}

static bool grow(struct range_list *list)
{
    struct range_list larger = {.count = list->count,
                                .capacity = max_size(list->capacity * 2, FIRST_CAPACITY)};
    larger.entries = memory_map(range_list_memory(&larger).end);
    if (!larger.entries)
        return false;
    if (list->entries)
        memcpy(larger.entries, list->entries, list->count * sizeof *list->entries);
    range_list_release(list);
    *list = larger;
    return true;
}

void range_list_add(struct range_list *list, struct range_list_entry entry)
{
    if (list->is_incomplete || (list->count == list->capacity && !grow(list)))
        list->is_incomplete = true;
    else
        list->entries[list->count++] = entry;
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
void range_list_sort(struct range_list *list)
{
    struct range_list_entry *entries = list->entries;
    for (size_t root = list->count / 2; root-- > 0;)
        sift_down(entries, root, list->count);
    for (size_t count = list->count; count-- > 1;) {
        struct range_list_entry largest = entries[0];
        entries[0] = entries[count];
        entries[count] = largest;
        sift_down(entries, 0, count);
    }
}

struct range_list_entry *range_list_floor(const struct range_list *list, uintptr_t address)
{
    size_t low = 0;
    for (size_t high = list->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (list->entries[middle].key <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low ? &list->entries[low - 1] : NULL;
}
