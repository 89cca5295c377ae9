#include "api/typed/collect.h"

#include "api/handle/pin.h"
#include "api/typed/field.h"
#include "api/typed/loss.h"
#include "api/typed/root_set.h"
#include "api/zone/zone.h"
#include "base/notice.h"
#include "base/sys.h"

struct marking {
    uint64_t mark;
    struct handle_list unscanned;
    bool failed;
};

static void mark(struct marking *marking, dg_handle h)
{
    uint64_t state = state_of(h);
    if (!has_block(state) || !(state & STATE_ZONED) ||
        zone_entry_at(index_of(h))->mark == marking->mark)
        return;
    zone_entry_at(index_of(h))->mark = marking->mark;
    marking->failed |= !handle_list_push(&marking->unscanned, h);
}

/* Each marking has a mark of its own, so none needs to be rubbed out. */
static struct marking mark_roots(dg_handle kept)
{
    static uint64_t markings;
    struct marking marking = {.mark = ++markings};
    mark(&marking, kept);
    for (const struct wordmap_entry *item = NULL; (item = wordmap_after(&root_set.places, item));) {
        const struct root *root = (const struct root *)item->value;
        /* A local of a coroutine that was given up may have lost its stack. */
        if (!root->local || sys_readable((uintptr_t)root->place))
            mark(&marking, (dg_handle){__atomic_load_n(&root->place->bits, __ATOMIC_RELAXED)});
    }
    return marking;
}

static bool is_ours(const struct zone *zone, dg_zone_flag flag)
{
    return (zone->flags & flag) && zone->owner == thread_self();
}

static void mark_reachable(struct marking *marking)
{
    for (struct zone *zone = &heap_zone; zone; zone = zone_after(zone)) {
        if (!(zone->flags & DG_TRACED))
            continue;
        bool ours = is_ours(zone, DG_TRACED);
        for (entry_index b = zone->first_block; b; b = zone_entry_at(b)->next) {
            if (!ours || (state_at(b) & PINNERS_MASK))
                mark(marking, handle_at(b));
        }
    }
    while (marking->unscanned.count > 0) {
        struct field_walk walk = fields_of(marking->unscanned.items[--marking->unscanned.count]);
        for (const dg_handle *place = NULL; (place = fields_next(&walk));)
            mark(marking, *place);
    }
}

static void sweep(uint64_t reached, struct losses *losses)
{
    for (struct zone *zone = &heap_zone; zone; zone = zone_after(zone)) {
        if (!is_ours(zone, DG_TRACED))
            continue;
        for (entry_index b = zone->first_block; b; b = zone_entry_at(b)->next) {
            if (zone_entry_at(b)->mark != reached)
                count_lose(handle_at(b), losses);
        }
    }
    losses->unreachable = losses->blocks.count;
}

static void find_unreachable(struct marking *marking, struct losses *losses)
{
    mark_reachable(marking);
    if (marking->failed)
        WARN_ONCE("out of memory while tracing: nothing was collected");
    else
        sweep(marking->mark, losses);
}

static void find_uncounted(struct marking *marking, struct losses *losses)
{
    for (const struct wordmap_entry *item = NULL;
         (item = wordmap_after(&count_zero_table, item));) {
        dg_handle h = {item->key};
        if (is_ours(zone_of(h), DG_DEFERRED) && zone_entry_at(index_of(h))->mark != marking->mark)
            count_lose(h, losses);
    }
    /* The marks say nothing once the lock is released, so the whole cascade is found now. */
    losses->root_mark = marking->mark;
    for (size_t i = 0; i < losses->blocks.count; i++)
        fields_release(losses->blocks.items[i], losses);
    losses->root_mark = 0;
}

typedef void finder(struct marking *marking, struct losses *losses);

static size_t collect(finder *find, dg_handle kept, const struct origin *origin)
{
    struct losses losses = {0};
    {
        ZONES_LOCKED;
        if (zones_reentered() || root_set.incomplete)
            return 0;
        /* A block that is pinned too late to be a root must not outlive those it refers to. */
        pin_freeze();
        struct marking marking = mark_roots(kept);
        find(&marking, &losses);
        pin_thaw();
        handle_list_free(&marking.unscanned);
    }
    return loss_settle(&losses, origin);
}

size_t collect_all(dg_handle kept, const struct origin *origin)
{
    size_t freed = collect(find_unreachable, kept, origin);
    return freed + collect(find_uncounted, kept, origin);
}

EXPORT size_t dg_gc(void)
{
    return collect_all(DG_NONE, ORIGIN(CALL_GC));
}

EXPORT size_t dg_reconcile(void)
{
    return collect(find_uncounted, DG_NONE, ORIGIN(CALL_RECONCILE));
}
