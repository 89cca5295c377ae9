#include "zone/zone.h"

#include "base/fork.h"
#include "base/meta.h"
#include "handle/block.h"
#include "handle/extent.h"

#include <errno.h>

#define ALL_FLAGS (DG_MOVABLE | DG_COUNTED | DG_DEFERRED | DG_TRACED | DG_SILENT)
#define NO_ZONE ((dg_zone){0})

struct zone heap_zone = {.flags = DG_MOVABLE};
struct zone_entry **zone_entry_chunks;

static struct lock lock;
static __thread unsigned lock_depth;

bool zones_enter(void)
{
    if (lock_depth++ == 0)
        elided_lock_enter(&lock);
    return true;
}

void zones_leave(const bool *unused)
{
    (void)unused;
    if (--lock_depth == 0)
        elided_lock_leave(&lock);
}

bool zones_reentered(void)
{
    return lock_depth > 1;
}

struct zone *zone_find(dg_zone id)
{
    if (id.id == DG_HEAP.id)
        return &heap_zone;
    dg_handle h = {id.id};
    return (state_of(h) & PHASE_MASK) == PHASE_ZONE ? zone_entry_at(index_of(h))->zone : NULL;
}

struct zone *zone_expect(dg_zone id, struct fault *fault)
{
    struct zone *zone = zone_find(id);
    dg_handle h = {id.id};
    if (zone)
        return zone;
    if (tag_of(h) == TAG_ZONE && fault_classify(h) == DG_STATE_STALE)
        fault_set(fault, ERROR_STALE_HANDLE, h, "the zone has been destroyed");
    else
        fault_set(fault, ERROR_STALE_HANDLE, DG_NONE, "the zone is %s", id.id ? "forged" : "none");
    return NULL;
}

struct zone *zone_after(const struct zone *zone)
{
    if (zone->first_child)
        return zone->first_child;
    while (zone && !zone->next_sibling)
        zone = zone->parent;
    return zone ? zone->next_sibling : NULL;
}

void zone_check_thread(const struct zone *zone, dg_handle h, struct fault *fault)
{
    if (zone_is_confined(zone) && zone->owner != thread_self())
        fault_set(fault, ERROR_LIFETIME_VIOLATION, h,
                  "the %s zone belongs to another thread, which may collect it at any time; pin "
                  "its blocks, or take it over with dg_zone_adopt",
                  zone->flags & DG_TRACED ? "traced" : "deferred");
}

static bool make_zone_entry(entry_index b)
{
    if (!zone_entry_chunks)
        zone_entry_chunks = meta_alloc(MAX_CHUNKS * sizeof(struct zone_entry *));
    if (!zone_entry_chunks)
        return false;
    struct zone_entry **chunk = &zone_entry_chunks[b >> CHUNK_SHIFT];
    if (!*chunk)
        *chunk = meta_alloc(CHUNK_ENTRIES * sizeof **chunk);
    return *chunk != NULL;
}

dg_handle zone_entry_open(struct zone *zone, const struct opening *opening)
{
    table_lock();
    bool room = table_has_room() && make_zone_entry(handle_table.first_free);
    dg_handle h = room ? block_open(opening) : DG_NONE;
    table_unlock();
    if (h.bits)
        *zone_entry_at(index_of(h)) = (struct zone_entry){.zone = zone};
    return h;
}

static void release_allocator(const struct zone *zone)
{
    if (zone->strategy && zone->allocator.context)
        zone->strategy->destroy(zone->allocator.context);
    if (zone->owns_storage && zone->allocator.storage)
        extent_unmap((uintptr_t)zone->allocator.storage, zone->allocator.storage_size);
}

void zone_dismantle(struct zone *zone, struct deed death)
{
    if (zone->next_sibling)
        zone->next_sibling->previous_sibling = zone->previous_sibling;
    *(zone->previous_sibling ? &zone->previous_sibling->next_sibling : &zone->parent->first_child) =
        zone->next_sibling;
    table_lock();
    block_close((dg_handle){zone->id.id}, death);
    table_unlock();
    release_allocator(zone);
    meta_free(zone, sizeof *zone);
}

static dg_zone attach(struct zone *parent, const struct zone *model, struct deed birth)
{
    struct zone *zone = meta_alloc(sizeof *zone);
    if (!zone)
        return NO_ZONE;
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
        return NO_ZONE;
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
    return zone->id;
}

static dg_zone refuse(const struct zone *model, error_number error)
{
    release_allocator(model);
    errno = error;
    return NO_ZONE;
}

static dg_zone create(dg_zone parent_id, const struct zone *model, const struct origin *origin)
{
    if (model->flags & ~(unsigned)ALL_FLAGS)
        return refuse(model, EINVAL);
    struct deed birth = deed_of(origin);
    struct fault fault;
    fault.found = false;
    {
        ZONES_LOCKED;
        struct zone *parent = zone_expect(parent_id, &fault);
        dg_zone id = parent ? attach(parent, model, birth) : NO_ZONE;
        if (id.id)
            return id;
    }
    dg_zone none = refuse(model, fault.found ? ESTALE : ENOMEM);
    fault_raise(&fault, origin);
    return none;
}

static bool is_valid_storage(const void *start, size_t size)
{
    return size > 0 && size < ADDRESS_LIMIT && (uintptr_t)start <= ADDRESS_LIMIT - size;
}

EXPORT dg_zone dg_zone_new(dg_zone parent, unsigned flags)
{
    return create(parent, &(struct zone){.flags = flags}, ORIGIN(CALL_ZONE_NEW));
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
    uintptr_t start = buffer ? (uintptr_t)buffer : extent_map(size, 1);
    model.strategy = strategies[strategy];
    model.allocator = (dg_allocator){
        .allocate = model.strategy->allocate,
        .deallocate = model.strategy->deallocate,
        .context = start ? model.strategy->create((struct range){start, start + size}) : NULL,
        .storage = (void *)start,
        .storage_size = size};
    return model.allocator.context ? create(parent, &model, ORIGIN(CALL_ZONE_OVER))
                                   : refuse(&model, ENOMEM);
}

EXPORT dg_zone dg_zone_custom(dg_zone parent, unsigned flags, const dg_allocator *allocator)
{
    struct zone model = {.flags = flags};
    if (!allocator || !allocator->allocate || !allocator->deallocate ||
        (allocator->storage && !is_valid_storage(allocator->storage, allocator->storage_size)))
        return refuse(&model, EINVAL);
    model.allocator = *allocator;
    return create(parent, &model, ORIGIN(CALL_ZONE_CUSTOM));
}

EXPORT bool dg_zone_alive(dg_zone zone)
{
    ZONES_LOCKED;
    return zone_find(zone) != NULL;
}

EXPORT dg_zone dg_zone_of(dg_handle h)
{
    ZONES_LOCKED;
    if (!is_live(state_of(h)))
        return NO_ZONE;
    return zone_of(h) == &heap_zone ? DG_HEAP : zone_of(h)->id;
}

EXPORT bool dg_zone_adopt(dg_zone zone)
{
    ZONES_LOCKED;
    struct zone *found = zone_find(zone);
    if (found)
        found->owner = thread_self();
    return found != NULL;
}

static void prepare_fork(void)
{
    zones_enter();
}

static void resume_after_fork(bool in_child)
{
    zones_leave(&in_child);
}

__attribute__((constructor)) static void register_for_fork(void)
{
    static const struct fork_hooks hooks = {NULL, prepare_fork, resume_after_fork};
    fork_register(FORK_ZONES, &hooks);
}
