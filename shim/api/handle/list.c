#include "api/handle/list.h"

#include "api/handle/table.h"
#include "base/meta.h"

#include <string.h>

bool handle_list_push(struct handle_list *list, dg_handle h)
{
    if (list->count == list->capacity) {
        size_t capacity = max_size(2 * list->capacity, CACHE_LINE / sizeof h);
        dg_handle *items = meta_alloc(capacity * sizeof h);
        if (!items)
            return false;
        if (list->items)
            memcpy(items, list->items, list->count * sizeof h);
        meta_free(list->items, list->capacity * sizeof h);
        list->items = items;
        list->capacity = capacity;
    }
    list->items[list->count++] = h;
    return true;
}

void handle_list_free(struct handle_list *list)
{
    hint_hide();
    meta_free(list->items, list->capacity * sizeof *list->items);
    hint_show();
    *list = (struct handle_list){0};
}

static void merge(const dg_handle *from, dg_handle *to, size_t start, size_t middle, size_t end)
{
    size_t left = start;
    size_t right = middle;
    for (size_t i = start; i < end; i++) {
        bool take_left =
            right == end || (left < middle && address_of(from[left]) < address_of(from[right]));
        to[i] = from[take_left ? left++ : right++];
    }
}

/* qsort would call malloc. */
bool handle_list_sort(struct handle_list *list)
{
    size_t count = list->count;
    size_t size = list->capacity * sizeof *list->items;
    dg_handle *spare = meta_alloc(size);
    if (!spare)
        return false;
    for (size_t run = 1; run < count; run *= 2) {
        for (size_t start = 0; start < count; start += 2 * run)
            merge(list->items, spare, start, min_size(start + run, count),
                  min_size(start + 2 * run, count));
        dg_handle *merged = spare;
        spare = list->items;
        list->items = merged;
    }
    meta_free(spare, size);
    return true;
}
