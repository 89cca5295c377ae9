#include "api/typed/count.h"

#include "api/typed/share.h"
#include "api/zone/zone.h"
#include "base/notice.h"

struct wordmap count_zero_table;

/* NULL unless h is a member of a counted zone. */
static struct zone_entry *counted(dg_handle h)
{
    uint64_t state = state_of(h);
    if (!is_live(state) || !(state & STATE_ZONED))
        return NULL;
    struct zone_entry *entry = zone_entry_at(index_of(h));
    return entry->zone->flags & DG_COUNTED ? entry : NULL;
}

static bool is_deferred(dg_handle h)
{
    return (zone_of(h)->flags & DG_DEFERRED) != 0;
}

static void warn_of_memory(void)
{
    WARN_ONCE("out of memory: some lost blocks will be neither reported nor freed");
}

void count_open(dg_handle h)
{
    if (is_deferred(h) && !wordmap_insert(&count_zero_table, h.bits, 0))
        warn_of_memory();
}

void count_close(dg_handle h)
{
    struct wordmap_entry *item = is_deferred(h) ? wordmap_find(&count_zero_table, h.bits) : NULL;
    if (item)
        wordmap_remove(&count_zero_table, item);
}

entry_index count_acquire(dg_handle value, bool by_local)
{
    if (share_acquire(value))
        return index_of(value);
    struct zone_entry *entry = counted(value);
    if (!entry || (by_local && is_deferred(value)))
        return 0;
    if (entry->references++ == 0)
        count_close(value);
    if (state_of(value) & STATE_ORPHAN)
        entry_unflag(value, STATE_ORPHAN);
    return index_of(value);
}

void count_lose(dg_handle h, struct losses *losses)
{
    if (!handle_list_push(&losses->blocks, h))
        warn_of_memory();
    else if (!entry_condemn(h, PINNERS_MASK))
        losses->blocks.count--;
}

static void release_share(dg_handle h, struct losses *losses)
{
    if (!share_release(h))
        return;
    if (!losses)
        side_of(h)->shares = h.bits & KEY_MASK;
    else if (share_condemn(h) && !handle_list_push(&losses->blocks, h))
        warn_of_memory();
}

void count_release(struct cell *cell, dg_handle content, struct losses *losses)
{
    entry_index held = cell->held;
    cell->held = 0;
    if (held && held != index_of(content))
        WARN_ONCE("a counted reference was overwritten without DG_ASSIGN, so counting will not "
                  "find its block lost");
    if (!held || held != index_of(content))
        return;
    release_share(content, losses);
    struct zone_entry *entry = counted(content);
    if (!entry || entry->references == 0 || --entry->references > 0)
        return;
    if (is_deferred(content)) {
        count_open(content);
        if (losses && losses->root_mark && entry->mark != losses->root_mark &&
            entry->zone->owner == thread_self())
            count_lose(content, losses);
    } else if (losses) {
        /* The flag comes first, so that whoever takes away the last pin sees it. */
        entry_flag(content, 0, STATE_ORPHAN);
        count_lose(content, losses);
    }
}

EXPORT size_t dg_reference_count(dg_handle h)
{
    ZONES_LOCKED;
    const struct zone_entry *entry = counted(h);
    return entry ? entry->references : shares_of(h) & SHARE_COUNT_MASK;
}
