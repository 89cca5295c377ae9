#include "api/typed/owners_first.h"

#include "api/handle/pin.h"
#include "api/typed/members.h"
#include "api/typed/procedure.h"
#include "api/typed/type.h"
#include "api/zone/zone.h"

/* Each round spares fewer. An owner may seem to be in an object that only points to its container,
 * and owners may form a ring. */
enum round {
    SPARE_ALL_OWNED,
    SPARE_OWNED_FROM_CONTAINERS,
    SPARE_OWNED_DIRECTLY,
    SPARE_NONE,
    ROUND_COUNT
};

/* The zone after this one among top's descendants, each after its own; NULL after top. */
static struct zone *next_upwards(const struct zone *zone, struct zone *top)
{
    if (zone == top)
        return NULL;
    if (zone && !zone->next_sibling)
        return zone->parent;
    struct zone *next = zone ? zone->next_sibling : top;
    while (next->first_child)
        next = next->first_child;
    return next;
}

static void set_emptying(dg_zone id, bool is_emptying)
{
    ZONES_LOCKED;
    struct zone *top = zone_find(id);
    for (struct zone *zone = NULL; top && (zone = next_upwards(zone, top));)
        zone->is_emptying = is_emptying;
}

/* Lists none if the teardown is going to fail or wait, or is under way already. */
static void list_objects(dg_zone id, struct handle_list *objects)
{
    ZONES_LOCKED;
    struct zone *top = zone_find(id);
    bool can_go = top && top != &heap_zone && !top->is_emptying;
    for (struct zone *zone = NULL; can_go && (zone = next_upwards(zone, top));) {
        can_go = !zone->busy;
        for (entry_index b = zone->first_block; can_go && b; b = zone_entry_at(b)->next)
            can_go = !(state_at(b) & PINNERS_MASK) &&
                     (!(state_at(b) & STATE_OBJECT) || !side_of(handle_at(b))->destructor ||
                      handle_list_push(objects, handle_at(b)));
    }
    if (!can_go)
        objects->count = 0;
}

static uint64_t prepare(const struct handle_list *objects, enum round round)
{
    ZONES_LOCKED;
    bool searches = round == SPARE_OWNED_FROM_CONTAINERS || round == SPARE_OWNED_DIRECTLY;
    return searches ? members_mark_owned(objects, round == SPARE_OWNED_DIRECTLY) : 0;
}

static bool condemn_unless_spared(dg_handle h, enum round round, uint64_t owned_mark)
{
    ZONES_LOCKED;
    if (!is_live(state_of(h)))
        return false;
    const struct zone_entry *entry = zone_entry_at(index_of(h));
    bool is_spared = round == SPARE_ALL_OWNED ? side_of(h)->owner || entry->references > 0
                                              : owned_mark && entry->owned_mark == owned_mark;
    return !is_spared && entry_condemn(h, PINNERS_MASK);
}

void owners_first_destroy(dg_zone top, struct losses *losses, const struct origin *origin)
{
    struct handle_list objects = {0};
    if (objects_in_use)
        list_objects(top, &objects);
    if (objects.count > 0) {
        set_emptying(top, true);
        for (enum round round = 0; round < ROUND_COUNT; round++) {
            uint64_t owned_mark = prepare(&objects, round);
            for (size_t i = 0; i < objects.count; i++)
                if (condemn_unless_spared(objects.items[i], round, owned_mark))
                    procedure_announce_death(objects.items[i], losses, origin);
        }
        set_emptying(top, false);
    }
    handle_list_free(&objects);
}
