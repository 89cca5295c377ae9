/* The tree of zones and the blocks in each. One lock guards them, with the types, counts and roots.
 * A thread may take it again, because allocators run under it and may use other zones. */
#ifndef DANGLE_API_ZONE_ZONE_H
#define DANGLE_API_ZONE_ZONE_H

#include "api/handle/fault.h"
#include "api/handle/table.h"
#include "api/zone/strategy.h"

#define NO_ZONE ((dg_zone){0})

struct zone {
    dg_zone id;
    unsigned flags;  /* DG_DEFERRED comes with DG_COUNTED */
    thread_id owner; /* matters only if it is traced or deferred */
    uint64_t serial; /* zones_made, counting this one */
    size_t depth;
    struct zone *parent, *first_child, *next_sibling, *previous_sibling;
    entry_index first_block;
    dg_handle host;              /* the block that its storage lies in, or none */
    dg_assign_procedure *assign; /* for its blocks whose type has none */

    dg_allocator allocator;          /* all-zero if the blocks come from the heap */
    const struct strategy *strategy; /* NULL unless the allocator is a supplied one */
    bool owns_storage;
    bool is_emptying; /* its destructors are running, and may still look at the blocks that have
                         died */
    bool busy;        /* one of the allocator's functions is running */
    size_t bytes_in_use;
    uintptr_t high_water;
};

/* The third column of the table, for the blocks that zones or types made. */
struct zone_entry {
    struct zone *zone;
    entry_index previous, next;
    size_t references;
    uint64_t mark;
    uint64_t owned_mark; /* of the last search that found its owner in another object */
    bool announced;      /* it is dying, and the program has been told */
};

extern struct zone heap_zone;
extern struct zone_entry **zone_entry_chunks;

bool zones_enter(void);
void zones_leave(const bool *unused);

/* Holds the lock until the scope ends, even if an allocator throws. */
#define ZONES_LOCKED                                                                               \
    const bool zones_held __attribute__((cleanup(zones_leave), unused)) = zones_enter()

/* Whether the holder of the lock was called by an allocator. */
bool zones_reentered(void);

/* NULL if it has been destroyed, or never was. */
struct zone *zone_find(dg_zone id);

/* The same, but it is a fault. */
struct zone *zone_expect(dg_zone id, struct api_fault *fault);

/* Every zone, each before its children, starting from heap_zone. */
struct zone *zone_after(const struct zone *zone);

void zone_release_allocator(const struct zone *zone);

/* Takes a zone that has no blocks or children out of the tree, and frees it. */
void zone_dismantle(struct zone *zone, struct handle_event death);

static inline bool zone_is_confined(const struct zone *zone)
{
    return (zone->flags & (DG_TRACED | DG_DEFERRED)) != 0;
}

/* Sets a fault about h if the zone is confined to another thread. */
void zone_check_thread(const struct zone *zone, dg_handle h, struct api_fault *fault);

static inline struct zone_entry *zone_entry_at(entry_index b)
{
    return &zone_entry_chunks[b >> CHUNK_SHIFT][b % CHUNK_ENTRIES];
}

/* Opens an entry that has a zone entry. None if there is no room. */
dg_handle zone_entry_open(struct zone *zone, const struct opening *opening);

/* Of a handle that has a block. */
static inline struct zone *zone_of(dg_handle h)
{
    return state_of(h) & STATE_ZONED ? zone_entry_at(index_of(h))->zone : &heap_zone;
}

#endif
