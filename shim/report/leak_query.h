/* A search for leaks that was asked for while the program runs, and what has changed since the
 * search before it. */
#ifndef DANGLE_REPORT_LEAK_QUERY_H
#define DANGLE_REPORT_LEAK_QUERY_H

#include "report/leak_group.h"

enum leak_delta {
    LEAKS_ALL,
    LEAKS_GROWN,
    LEAKS_CHANGED
};

struct leak_query {
    enum leak_delta delta;
    bool is_summary;

    /* The results. */
    bool is_done;
    size_t shown_blocks; /* lost ones, in the groups that were wanted */
};

/* What this thread's search is for. NULL at exit and for dg_leak_check. */
extern __thread struct leak_query *leak_query;

/* The rest need the report lock. */

/* Whether the search is to show the group. */
bool leak_query_wants(const struct leak_group *group);

/* Call after each search has been reported. */
void leak_query_remember(const struct leak_group *groups, size_t count);

#endif
