#include "report/heap_totals.h"

static bool (*get)(struct heap_totals *totals);

void heap_totals_set_source(bool (*source)(struct heap_totals *totals))
{
    get = source;
}

bool heap_totals_get(struct heap_totals *totals)
{
    return get && get(totals);
}
