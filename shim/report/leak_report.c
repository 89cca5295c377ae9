#include "report/leak_report.h"

#include "report/error.h"
#include "report/memcheck/memcheck.h"
#include "report/report_lock.h"

/* How many stacks go to the symboliser in one run. */
#define STACKS_AT_ONCE 512

bool leak_report_wants_reachable(void)
{
    return memcheck_is_on();
}

static void name_frames(const struct leak_group *groups, size_t count)
{
    stack_id stacks[STACKS_AT_ONCE];
    for (size_t i = 0; i < count;) {
        size_t taken = 0;
        for (; i < count && taken < STACKS_AT_ONCE; i++)
            if (!memcheck_is_on() || memcheck_names_leak(&groups[i]))
                stacks[taken++] = groups[i].allocation.stack;
        error_prepare_stacks(stacks, taken);
    }
}

static enum verdict report_group(const struct leak_group *group)
{
    struct error error = error_of_leak(group);
    return error_report(&error);
}

struct search {
    const struct leak_group *groups;
    size_t count, lost;
};

static void report_as_memcheck(void *argument)
{
    struct search *search = argument;
    search->lost = memcheck_leaks(search->groups, search->count);
}

size_t leak_report(const struct leak_group *groups, size_t count)
{
    name_frames(groups, count);
    if (memcheck_is_on()) {
        struct search search = {groups, count, 0};
        report_lock_run(report_as_memcheck, &search);
        return search.lost;
    }
    size_t lost = 0;
    for (enum leak_kind kind = 0; kind < LEAK_REACHABLE; kind++)
        for (size_t i = count; i-- > 0;)
            if (groups[i].kind == kind && report_group(&groups[i]) != VERDICT_SUPPRESSED &&
                kind != LEAK_POSSIBLE)
                lost += groups[i].blocks;
    return lost;
}
