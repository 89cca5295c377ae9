#include "api/zone/zone.h"
#include "api/api.h"

#include "api/handle/host.h"
#include "api/handle/reservation.h"
#include "api/handle/storage.h"
#include "base/fork_steps.h"
#include "base/meta.h"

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

struct zone *zone_expect(dg_zone id, struct api_fault *fault)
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

void zone_check_thread(const struct zone *zone, dg_handle h, struct api_fault *fault)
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

void zone_release_allocator(const struct zone *zone)
{
    if (zone->strategy && zone->allocator.context)
        zone->strategy->destroy(zone->allocator.context);
    uintptr_t storage = zone->owns_storage ? (uintptr_t)zone->allocator.storage : 0;
    if (storage && host())
        host()->free(storage, API_KILL);
    else if (storage)
        extent_unmap(storage, zone->allocator.storage_size);
}

void zone_dismantle(struct zone *zone, struct handle_event death)
{
    if (zone->next_sibling)
        zone->next_sibling->previous_sibling = zone->previous_sibling;
    *(zone->previous_sibling ? &zone->previous_sibling->next_sibling : &zone->parent->first_child) =
        zone->next_sibling;
    table_lock();
    block_close((dg_handle){zone->id.id}, death);
    table_unlock();
    if (host() && zone->strategy)
        host()->remove_pool(zone->id);
    zone_release_allocator(zone);
    meta_free(zone, sizeof *zone);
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

const struct fork_hooks zones_fork = {.prepare = prepare_fork, .resume = resume_after_fork};
