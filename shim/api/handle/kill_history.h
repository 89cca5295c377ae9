/* The latest deaths, as many as the history option allows. Callers hold the table lock. */
#ifndef DANGLE_API_HANDLE_KILL_HISTORY_H
#define DANGLE_API_HANDLE_KILL_HISTORY_H

#include "api/handle/table.h"

struct kill_record {
    dg_handle handle;
    uintptr_t address;
    size_t size;
    struct handle_event birth, death;
    uint64_t time;
};

/* Call just before the entry is closed. With depth=0 nothing is kept. */
void kill_history_add(dg_handle h, struct handle_event death);

const struct kill_record *kill_history_find(dg_handle h);

#endif
