/* When a library is unloaded, nothing of ours may go on pointing into it. */
#include "api/api.h"
#include "api/handle/describe.h"
#include "api/handle/failure.h"
#include "api/handle/host.h"
#include "api/handle/subobject.h"
#include "api/handle/unload.h"
#include "api/typed/assign.h"
#include "api/typed/kill.h"
#include "api/typed/procedure.h"
#include "api/typed/root_set.h"
#include "api/typed/type.h"
#include "api/zone/zone.h"
#include "report/compose.h"

static bool depends_on(const struct zone *zone, struct range library)
{
    return range_contains(library, (uintptr_t)zone->allocator.storage) ||
           range_contains(library, (uintptr_t)zone->allocator.allocate) ||
           range_contains(library, (uintptr_t)zone->allocator.deallocate);
}

static void list_dependents(struct range library, struct handle_list *places,
                            struct handle_list *zones)
{
    ZONES_LOCKED;
    for (const struct wordmap_entry *item = NULL; (item = wordmap_after(&root_set.places, item));) {
        if (!range_contains(library, item->key))
            continue;
        struct root *root = (struct root *)item->value;
        root->cell.registrations = 1;
        *root->place = whole_of(*root->place);
        root_set.incomplete |= !handle_list_push(places, (dg_handle){item->key});
    }
    for (const struct zone *zone = &heap_zone; zone; zone = zone_after(zone))
        if (depends_on(zone, library))
            handle_list_push(zones, (dg_handle){zone->id.id});
}

static void forget_library(struct range library)
{
    const struct origin *origin = ORIGIN(API_UNLOAD);
    struct handle_list places = {0};
    struct handle_list zones = {0};
    list_dependents(library, &places, &zones);
    for (size_t i = 0; i < places.count; i++)
        assign_end_root((dg_handle *)places.items[i].bits, origin);
    for (size_t i = 0; i < zones.count; i++)
        kill_zone((dg_zone){zones.items[i].bits}, false, origin);
    handle_list_free(&places);
    handle_list_free(&zones);

    for (size_t b = 1; b < table_count(); b++) {
        dg_handle h = handle_at((entry_index)b);
        uint64_t state = state_of(h);
        if (is_live(state) && (state & STATE_BORROWED) && range_contains(library, address_of(h)))
            kill_variable(h, origin);
    }

    /* Its code was still there to be called for all of that. */
    failure_forget_library(library);
    ZONES_LOCKED;
    types_forget_library(library);
    procedures_forget_library(library);
}

void api_start(void)
{
    unload_set_handler(forget_library);
    compose_set_handle_namer(handle_name_in_error);
    if (host())
        host()->start();
}
