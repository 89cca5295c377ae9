/* A list of handles that grows, in meta memory. All-zero is empty. */
#ifndef DANGLE_API_HANDLE_LIST_H
#define DANGLE_API_HANDLE_LIST_H

#include "base/util.h"

#include <dangle.h>

struct handle_list {
    dg_handle *items;
    size_t count, capacity;
};

/* False if there is no memory. */
bool handle_list_push(struct handle_list *list, dg_handle h);
void handle_list_free(struct handle_list *list);

/* Orders blocks by their addresses. False if there is no memory. */
bool handle_list_sort(struct handle_list *list);

#endif
