/* Records the process's pointers for dangle-report: the stacks, the words that are sought, and the
 * ways to them. The threads stand still only for this, not while the words are being named. */
#ifndef DANGLE_SCAN_GRAPH_H
#define DANGLE_SCAN_GRAPH_H

#include "elf/module.h"
#include "report/heap_graph.h"
#include "scan/roots.h"

struct graph {
    struct graph_item *items;
    size_t count;
    const char *note; /* why it is not whole */
};

struct graph_query {
    struct entry_point caller;
    const ucontext_t *context; /* in place of caller, after a fault */
    bool only_reachable;

    /* Called with the heap locked and the threads stopped. */
    bool (*is_sought)(uintptr_t word, bool is_in_live_block);
};

/* An empty one. False without the memory. */
bool graph_start(struct graph *graph);
void graph_add_module(struct graph *graph, const struct module *module);

/* False if there is none, and the note says why. Hold the report lock. Release it either way. */
bool graph_take(const struct graph_query *query, struct graph *graph);
void graph_add(struct graph *graph, struct graph_item item, const void *bytes);
void graph_release(struct graph *graph);

/* Whether it is ours, the loader or the C library. */
bool graph_is_runtime(const struct module *module);

/* NULL if there is none. */
const struct module *graph_module_at(uintptr_t address);

#endif
