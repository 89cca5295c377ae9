#include "tools/bugs.h"

#include "launch/cli.h"
#include "report/blame.h"

#include <stdlib.h>

static uint64_t saturating_sum(uint64_t a, uint64_t b)
{
    return a > UINT64_MAX - b ? UINT64_MAX : a + b;
}

bool bugs_add(struct bugs *bugs, struct report *report, bool merge)
{
    struct bug bug = {report, blame_signature(report), max_size(report->count, 1)};
    bugs->report_count = saturating_sum(bugs->report_count, bug.count);
    uintptr_t position = merge ? wordmap_get(&bugs->positions, bug.signature) : 0;
    if (position) {
        struct bug *known = &bugs->all[position - 1];
        known->count = saturating_sum(known->count, bug.count);
        bool is_larger = report->leaked_bytes > known->report->leaked_bytes;
        if (is_larger)
            known->report = report;
        return is_larger;
    }
    APPEND(bugs->all, bugs->count, bug);
    wordmap_set(&bugs->positions, bug.signature, bugs->count);
    return true;
}

static int compare_bugs(const void *left, const void *right)
{
    const struct bug *a = left;
    const struct bug *b = right;
    uint64_t a_bytes = a->report->leaked_bytes;
    uint64_t b_bytes = b->report->leaked_bytes;
    if (a_bytes != b_bytes)
        return !a_bytes || (b_bytes && a_bytes > b_bytes) ? -1 : 1;
    if (a->count != b->count)
        return a->count > b->count ? -1 : 1;
    return (a->signature > b->signature) - (a->signature < b->signature);
}

void bugs_sort(struct bugs *bugs)
{
    if (bugs->count)
        qsort(bugs->all, bugs->count, sizeof *bugs->all, compare_bugs);
}
