/* Making and resizing blocks in zones. A full zone is compacted and collected first. */
#include "api/typed/allocate.h"
#include "api/handle/storage.h"
#include "api/handle/thread_cache.h"
#include "api/typed/collect.h"
#include "api/typed/field.h"
#include "api/typed/loss.h"
#include "api/typed/move.h"
#include "api/typed/procedure.h"
#include "api/typed/type.h"
#include "api/zone/mediator.h"

#include <errno.h>

/* For a new block, or for another size of an old one. */
struct block_order {
    dg_zone zone;
    struct opening opening;
    dg_handle h; /* the old block, or the result */
    struct handle_event resize;
    enum tidying tidying;
    bool worth_collecting;
};

static error_number enrol(struct zone *zone, struct block_order *request)
{
    const struct opening *opening = &request->opening;
    if (!fields_reserve(opening->tag, opening->placement.address, opening->size))
        return ENOMEM;
    dg_handle h = zone_entry_open(zone, opening);
    if (!h.bits) {
        fields_unreserve(opening->tag, opening->placement.address, opening->size);
        return ENOMEM;
    }
    zone_entry_at(index_of(h))->next = zone->first_block;
    if (zone->first_block)
        zone_entry_at(zone->first_block)->previous = index_of(h);
    zone->first_block = index_of(h);
    fields_claim(h);
    count_open(h);
    mediator_note_arrival(h);
    request->h = h;
    return 0;
}

static error_number relocate(struct zone *zone, const struct block_order *request,
                             struct losses *losses)
{
    struct handle_place from = placement_of(request->h);
    size_t old_size = size_of(request->h);
    error_number error = move_block(request->h, request->opening.placement, request->opening.size,
                                    request->resize, losses);
    if (!error)
        mediator_deallocate(zone, from, old_size, API_RESIZE);
    return error;
}

static error_number attempt(struct block_order *request, struct losses *losses,
                            struct api_fault *fault)
{
    ZONES_LOCKED;
    bool resizing = request->h.bits != 0;
    uint64_t state = state_of(request->h);
    if (resizing && (!is_live(state) || (state & STATE_STAYS)))
        return EBUSY;
    struct zone *zone = resizing ? zone_of(request->h) : zone_expect(request->zone, fault);
    if (!zone)
        return ESTALE;
    if (!mediator_is_idle(zone, fault))
        return EBUSY;
    zone_check_thread(zone, request->h, fault);

    struct opening *opening = &request->opening;
    if (resizing)
        opening->birth = entry_at(index_of(request->h))->birth;
    if (opening->size == 0)
        type_expect_empty(resizing ? tag_of(request->h) : opening->tag);
    opening->flags = PHASE_LIVE | STATE_ZONED | (zone->allocator.allocate ? STATE_MEDIATED : 0);
    opening->placement = mediator_allocate(zone, opening, move_whole, fault);
    if (!opening->placement.address) {
        request->worth_collecting = request->tidying == TIDY_BY_COLLECTING &&
                                    zone->allocator.allocate && zone_is_confined(zone) &&
                                    !fault->found;
        return ENOMEM;
    }
    error_number error = resizing ? relocate(zone, request, losses) : enrol(zone, request);
    if (error)
        mediator_deallocate(zone, opening->placement, opening->size, API_KILL);
    return error;
}

static error_number serve(struct block_order *request, const struct origin *origin)
{
    struct losses losses = {0};
    struct api_fault fault;
    fault.found = false;
    error_number error = attempt(request, &losses, &fault);
    if (request->worth_collecting && collect_all(request->h, origin) > 0)
        error = attempt(request, &losses, &fault);
    fault_raise(&fault, origin);
    loss_settle(&losses, origin);
    return error;
}

static error_number resize_zoned(dg_handle h, size_t size, const struct origin *origin)
{
    const struct type *type = type_of(h);
    if (type && size % type->size != 0)
        return EINVAL;
    if (procedures_in_use && type && size < size_of(h) && !(state_of(h) & STATE_STAYS)) {
        PINNED_UNTIL_SCOPE_ENDS(pinned, h, origin);
        if (pinned.h.bits)
            procedure_announce_shrinking(h, size);
    }
    struct block_order request = {.opening = {.size = size, .alignment = alignment_of(state_of(h))},
                                  .h = h,
                                  .resize = handle_event_of(origin),
                                  .tidying = TIDY_BY_COLLECTING};
    return serve(&request, origin);
}

static dg_handle make(dg_zone zone, size_t size, size_t alignment, unsigned tag,
                      enum tidying tidying, const struct origin *origin)
{
    thread_cache_start();
    struct block_order request = {
        .zone = zone,
        .tidying = tidying,
        .opening = {
            .size = size, .alignment = alignment, .tag = tag, .birth = handle_event_of(origin)}};
    error_number error = is_power_of_two(alignment) ? serve(&request, origin) : EINVAL;
    if (error)
        errno = error;
    return request.h;
}

dg_handle allocate_in_zone(dg_zone zone, size_t size, size_t alignment, enum tidying tidying,
                           const struct origin *origin)
{
    return make(zone, size, alignment ? alignment : GRAIN, TAG_PLAIN, tidying, origin);
}

EXPORT dg_handle dg_new_in(dg_zone zone, size_t size, size_t alignment)
{
    return allocate_in_zone(zone, size, alignment, TIDY_BY_COLLECTING, ORIGIN(API_NEW_IN));
}

EXPORT dg_handle dg_make_(dg_zone zone, struct dg_type_ *type, size_t count)
{
    const struct origin *origin = ORIGIN(API_MAKE);
    const struct type *known = type_for(type, origin);
    size_t size = 0;
    if (known && !__builtin_mul_overflow(count, known->size, &size))
        return make(zone, size, type->alignment, known->tag, TIDY_BY_COLLECTING, origin);
    if (known)
        errno = ENOMEM;
    return DG_NONE;
}

static error_number resize_plain(dg_handle h, size_t size, struct handle_event resize)
{
    if (!entry_flag(h, STATE_STAYS, STATE_MOVING))
        return EBUSY;
    bool stretched = block_stretch(h, size, resize);
    entry_unflag(h, STATE_MOVING);
    if (stretched)
        return 0;
    struct handle_place from = placement_of(h);
    size_t old_size = size_of(h);
    struct handle_place to =
        block_allocate(&(struct opening){.size = size,
                                         .alignment = alignment_of(state_of(h)),
                                         .birth = entry_at(index_of(h))->birth});
    if (!to.address)
        return ENOMEM;
    error_number error = move_block(h, to, size, resize, NULL);
    block_deallocate(error ? to : from, error ? size : old_size, API_RESIZE);
    return error;
}

EXPORT bool dg_resize(dg_handle h, size_t size)
{
    uint64_t state = state_of(h);
    error_number error = EINVAL;
    if (state & STATE_ZONED) {
        error = resize_zoned(h, size, ORIGIN(API_RESIZE));
    } else if (!(state & STATE_BORROWED)) {
        struct handle_event resize = handle_event_of(ORIGIN(API_RESIZE));
        table_lock();
        error = resize_plain(h, size, resize);
        table_unlock();
    }
    if (error)
        errno = is_live(state_of(h)) ? error : ESTALE;
    else
        table_note_size(size);
    return !error;
}
