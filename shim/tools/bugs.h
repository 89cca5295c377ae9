/* Reports, grouped by the bug that they show. */
#ifndef DANGLE_TOOLS_BUGS_H
#define DANGLE_TOOLS_BUGS_H

#include "base/wordmap.h"
#include "report/record.h"

struct bug {
    struct report *report; /* the first of them, or the largest of a leak */
    uint64_t signature;
    uint64_t count;
};

/* All-zero is empty. */
struct bugs {
    struct bug *all;
    size_t count;
    uint64_t report_count;
    struct wordmap positions; /* by signature, from 1 */
};

/* Returns whether the report is kept. Unless merge is set, it is a bug of its own. */
bool bugs_add(struct bugs *bugs, struct report *report, bool merge);

/* The most frequent first, and then the leaks, largest first. The order does not depend on the
 * input's. Add none afterwards. */
void bugs_sort(struct bugs *bugs);

#endif
