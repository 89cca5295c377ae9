#include "report/leak_query.h"

#include "base/wordmap.h"

__thread struct leak_query *leak_query;

/* Of each group in the last search. */
static struct wordmap last_bytes, last_blocks;

static uint64_t key_of(const struct leak_group *group)
{
    return (uint64_t)group->allocation.stack * LEAK_KIND_COUNT + group->kind + 1;
}

bool leak_query_wants(const struct leak_group *group)
{
    if (!leak_query || leak_query->delta == LEAKS_ALL)
        return true;
    size_t bytes = wordmap_get(&last_bytes, key_of(group));
    size_t blocks = wordmap_get(&last_blocks, key_of(group));
    size_t bytes_now = group->bytes + group->indirect_bytes;
    return leak_query->delta == LEAKS_GROWN ? bytes_now > bytes || group->blocks > blocks
                                            : bytes_now != bytes || group->blocks != blocks;
}

void leak_query_remember(const struct leak_group *groups, size_t count)
{
    if (!leak_query)
        return;
    leak_query->is_done = true;
    for (size_t i = 0; i < count; i++)
        if (groups[i].kind != LEAK_REACHABLE && leak_query_wants(&groups[i]))
            leak_query->shown_blocks += groups[i].blocks;
    wordmap_clear(&last_bytes);
    wordmap_clear(&last_blocks);
    for (const struct leak_group *group = groups; group < groups + count; group++) {
        wordmap_set(&last_bytes, key_of(group), group->bytes + group->indirect_bytes);
        wordmap_set(&last_blocks, key_of(group), group->blocks);
    }
}
