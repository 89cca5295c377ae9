#include "api/typed/collect.h"

#include "api/handle/pin.h"
#include "api/handle/subobject.h"
#include "api/typed/field.h"
#include "api/typed/loss.h"
#include "api/typed/members.h"
#include "api/typed/root_set.h"
#include "api/zone/zone.h"
#include "base/notice.h"
#include "base/sys.h"

struct marking {
    struct member_search members;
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

static void mark_member(struct member_search *search, uintptr_t place, dg_handle h)
{
    (void)place;
    mark((struct marking *)search, h);
}

/* Each marking has a mark of its own, so none needs to be rubbed out. */
static void mark_roots(struct marking *marking, dg_handle kept)
{
    static uint64_t markings;
    marking->mark = ++markings;
    mark(marking, kept);
    for (const struct wordmap_entry *item = NULL; (item = wordmap_after(&root_set.places, item));) {
        const struct root *root = (const struct root *)item->value;
        /* A local of a coroutine that was given up may have lost its stack. */
        if (!root->local || sys_readable((uintptr_t)root->place))
            mark(marking,
                 whole_of((dg_handle){__atomic_load_n(&root->place->bits, __ATOMIC_RELAXED)}));
    }
}

static bool is_ours(const struct zone *zone, dg_zone_flag flag)
{
    return (zone->flags & flag) && zone->owner == thread_self();
}

static void scan_marked(struct marking *marking)
{
    while (marking->unscanned.count > 0) {
        dg_handle h = marking->unscanned.items[--marking->unscanned.count];
        struct field_walk walk = fields_of(h);
        for (const dg_handle *place = NULL; (place = fields_next(&walk));)
            mark(marking, *place);
        if ((state_of(h) & STATE_OBJECT) && (zone_of(h)->flags & DG_TRACED))
            members_visit(&marking->members, h);
    }
}

static bool has_owner(dg_handle h)
{
    return (state_of(h) & STATE_OBJECT) && side_of(h)->owner;
}

/* C++ has no DG_ASSIGN to forbid a reference into a traced zone. So each object outside those zones
 * is a root, and so is each dg::unique that is not in an object about to be lost. */
static void mark_from_objects(struct marking *marking)
{
    for (size_t b = 1; b < table_count(); b++) {
        dg_handle h = handle_at((entry_index)b);
        if ((state_of(h) & STATE_OBJECT) && !(zone_of(h)->flags & DG_TRACED))
            members_visit(&marking->members, h);
    }
    scan_marked(marking);

    struct handle_list unreached = {0};
    for (struct zone *zone = &heap_zone; zone; zone = zone_after(zone))
        for (entry_index b = zone->first_block; is_ours(zone, DG_TRACED) && b;
             b = zone_entry_at(b)->next)
            if ((state_at(b) & STATE_OBJECT) && zone_entry_at(b)->mark != marking->mark)
                marking->failed |= !handle_list_push(&unreached, handle_at(b));
    uint64_t owned = members_mark_owned(&unreached, false);
    for (size_t i = 0; i < unreached.count; i++)
        if (has_owner(unreached.items[i]) &&
            zone_entry_at(index_of(unreached.items[i]))->owned_mark != owned)
            mark(marking, unreached.items[i]);
    handle_list_free(&unreached);
    scan_marked(marking);
}

static void mark_reachable(struct marking *marking)
{
    bool has_candidates = false;
    for (struct zone *zone = &heap_zone; zone; zone = zone_after(zone)) {
        if (!(zone->flags & DG_TRACED))
            continue;
        bool ours = is_ours(zone, DG_TRACED);
        has_candidates |= ours && zone->first_block;
        for (entry_index b = zone->first_block; b; b = zone_entry_at(b)->next) {
            if (!ours || (state_at(b) & PINNERS_MASK))
                mark(marking, handle_at(b));
        }
    }
    scan_marked(marking);
    if (has_candidates && objects_in_use)
        mark_from_objects(marking);
    members_finish(&marking->members);
    marking->failed |= marking->members.has_failed;
}

/* An owned object is left to its owner's destructor, which expects to find it alive. */
static void sweep(uint64_t reached, struct losses *losses)
{
    for (struct zone *zone = &heap_zone; zone; zone = zone_after(zone)) {
        if (!is_ours(zone, DG_TRACED))
            continue;
        for (entry_index b = zone->first_block; b; b = zone_entry_at(b)->next) {
            if (zone_entry_at(b)->mark != reached && !has_owner(handle_at(b)))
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
        struct marking marking = {.members.visit = mark_member};
        mark_roots(&marking, kept);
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
    return collect_all(DG_NONE, ORIGIN(API_GC));
}

EXPORT size_t dg_reconcile(void)
{
    return collect(find_uncounted, DG_NONE, ORIGIN(API_RECONCILE));
}
