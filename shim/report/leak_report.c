#include "report/leak_report.h"

/* How many stacks go to the symboliser in one run. */
#define STACKS_AT_ONCE 512

bool leak_report_wants_reachable(void)
{
    return false;
}

static void name_frames(const struct leak_group *groups, size_t count)
{
    stack_id stacks[STACKS_AT_ONCE];
    for (size_t first = 0; first < count; first += STACKS_AT_ONCE) {
        size_t taken = min_size(count - first, STACKS_AT_ONCE);
        for (size_t i = 0; i < taken; i++)
            stacks[i] = groups[first + i].allocation.stack;
        error_prepare_stacks(stacks, taken);
    }
}

static enum verdict report_group(const struct leak_group *group)
{
    return error_report(&(struct error){.kind = ERROR_MEMORY_LEAK,
                                        .address = group->address,
                                        .allocation = group->allocation,
                                        .leaked_blocks = group->blocks,
                                        .leaked_bytes = group->bytes,
                                        .leak_kind = group->kind});
}

size_t leak_report(const struct leak_group *groups, size_t count)
{
    name_frames(groups, count);
    size_t lost = 0;
    for (enum leak_kind kind = 0; kind < LEAK_REACHABLE; kind++)
        for (size_t i = count; i-- > 0;)
            if (groups[i].kind == kind && report_group(&groups[i]) != VERDICT_SUPPRESSED &&
                kind != LEAK_POSSIBLE)
                lost += groups[i].blocks;
    return lost;
}
