/* The heap's counts, for a summary. The heap lies above us, so start-up says how to get them. */
#ifndef DANGLE_REPORT_HEAP_TOTALS_H
#define DANGLE_REPORT_HEAP_TOTALS_H

#include "base/util.h"

struct heap_totals {
    size_t allocated_blocks, allocated_bytes; /* ever */
    size_t live_blocks, live_bytes;
};

void heap_totals_set_source(bool (*source)(struct heap_totals *totals));

/* False if they cannot be had now. */
bool heap_totals_get(struct heap_totals *totals);

#endif
