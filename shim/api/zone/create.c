/* Making zones. */
#include "api/handle/host.h"
#include "api/handle/reservation.h"
#include "api/handle/unload.h"
#include "api/zone/area.h"
#include "base/meta.h"

#include <errno.h>

#define ALL_FLAGS (DG_MOVABLE | DG_COUNTED | DG_DEFERRED | DG_TRACED | DG_SILENT | DG_ISOLATED)

static struct zone *attach(struct zone *parent, const struct zone *model, struct handle_event birth)
{
    struct zone *zone = meta_alloc(sizeof *zone);
    if (!zone)
        return NULL;
    /* The entry keeps what the program gave us in sight of the leak check. */
    const dg_allocator *allocator = &model->allocator;
    void *given = model->strategy || !allocator->context ? allocator->storage : allocator->context;
    dg_handle h = zone_entry_open(zone, &(struct opening){.placement.address = (uintptr_t)given,
                                                          .alignment = 1,
                                                          .tag = TAG_ZONE,
                                                          .flags = PHASE_ZONE | STATE_BORROWED,
                                                          .birth = birth});
    if (!h.bits) {
        meta_free(zone, sizeof *zone);
        return NULL;
    }
    *zone = *model;
    zone->id.id = h.bits;
    zone->flags |= zone->flags & DG_DEFERRED ? DG_COUNTED : 0;
    zone->owner = thread_self();
    zone->serial = ++handle_table.zones_made;
    zone->depth = parent->depth + 1;
    zone->parent = parent;
    zone->next_sibling = parent->first_child;
    if (zone->next_sibling)
        zone->next_sibling->previous_sibling = zone;
    parent->first_child = zone;
    uintptr_t start = (uintptr_t)allocator->storage;
    if (host() && zone->strategy)
        host()->add_pool(zone->id, (struct range){start, start + allocator->storage_size});
    return zone;
}

static dg_zone refuse(const struct zone *model, error_number error)
{
    zone_release_allocator(model);
    errno = error;
    return NO_ZONE;
}

static dg_zone create(dg_zone parent_id, const struct zone *model, const struct origin *origin)
{
    if (model->flags & ~(unsigned)ALL_FLAGS)
        return refuse(model, EINVAL);
    unload_watch((uintptr_t)model->allocator.storage);
    struct handle_event birth = handle_event_of(origin);
    struct api_fault fault;
    fault.found = false;
    error_number error = ESTALE;
    {
        ZONES_LOCKED;
        struct zone *parent = zone_expect(parent_id, &fault);
        dg_handle around = DG_NONE;
        if (parent)
            error = area_find_host(model, &around);
        struct zone *zone = error ? NULL : attach(parent, model, birth);
        if (zone && area_settle(zone, around))
            return zone->id;
        if (zone) {
            zone_dismantle(zone, birth);
            errno = ENOMEM;
            return NO_ZONE;
        }
    }
    dg_zone none = refuse(model, error ? error : ENOMEM);
    fault_raise(&fault, origin);
    return none;
}

static bool is_valid_storage(const void *start, size_t size)
{
    return size > 0 && size < STORAGE_LIMIT && (uintptr_t)start <= ADDRESS_LIMIT - size;
}

static uintptr_t map_storage(size_t size, const struct origin *origin)
{
    return host()
               ? host()->allocate(size, page_size(), handle_event_unpack(handle_event_of(origin)))
               : extent_map(size, 1);
}

EXPORT dg_zone dg_zone_new(dg_zone parent, unsigned flags)
{
    return create(parent, &(struct zone){.flags = flags}, ORIGIN(API_ZONE_NEW));
}

EXPORT dg_zone dg_zone_over(dg_zone parent, unsigned flags, dg_strategy strategy, void *buffer,
                            size_t size)
{
    static const struct strategy *const strategies[] = {[DG_BUMP] = &bump_strategy,
                                                        [DG_BUDDY] = &buddy_strategy,
                                                        [DG_BOUNDARY_TAG] = &boundary_strategy};
    struct zone model = {.flags = flags, .owns_storage = !buffer};
    if ((size_t)strategy >= COUNT_OF(strategies) || !is_valid_storage(buffer, size))
        return refuse(&model, EINVAL);
    uintptr_t start = buffer ? (uintptr_t)buffer : map_storage(size, ORIGIN(API_ZONE_OVER));
    model.strategy = strategies[strategy];
    model.allocator = (dg_allocator){
        .allocate = model.strategy->allocate,
        .deallocate = model.strategy->deallocate,
        .context = start ? model.strategy->create((struct range){start, start + size}) : NULL,
        .storage = (void *)start,
        .storage_size = size};
    return model.allocator.context ? create(parent, &model, ORIGIN(API_ZONE_OVER))
                                   : refuse(&model, ENOMEM);
}

EXPORT dg_zone dg_zone_custom(dg_zone parent, unsigned flags, const dg_allocator *allocator)
{
    struct zone model = {.flags = flags};
    if (!allocator || !allocator->allocate || !allocator->deallocate ||
        (allocator->storage && !is_valid_storage(allocator->storage, allocator->storage_size)))
        return refuse(&model, EINVAL);
    model.allocator = *allocator;
    unload_watch((uintptr_t)allocator->allocate);
    unload_watch((uintptr_t)allocator->deallocate);
    return create(parent, &model, ORIGIN(API_ZONE_CUSTOM));
}
