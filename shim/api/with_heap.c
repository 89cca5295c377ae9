/* The preloaded library's heap, as the host of handles. */
#include "api/guards.h"
#include "api/handle/host.h"
#include "api/handle/subobject.h"
#include "api/inspect_heap.h"
#include "api/zone/zone.h"
#include "elf/loaded.h"
#include "scan/handles.h"
#include "scan/holders.h"

static uintptr_t allocate(size_t size, size_t alignment, struct event birth)
{
    heap_start_thread();
    return (uintptr_t)heap_allocate_for_handle(size, alignment, birth);
}

static uintptr_t resize(uintptr_t address, size_t size)
{
    heap_start_thread();
    return (uintptr_t)heap_reallocate_for_handle((void *)address, size, &CALLER_FRAME());
}

static void free_block(uintptr_t address, enum api_call cause)
{
    heap_start_thread();
    enum call call = cause == API_RESIZE    ? CALL_RESIZE
                     : cause == API_COMPACT ? CALL_COMPACT
                                            : CALL_KILL;
    heap_free((void *)address, claim_of(call), &CALLER_FRAME());
}

static bool peek_live(uintptr_t address, struct block *block)
{
    heap_peek(address, block);
    return block->state == BLOCK_LIVE && block_includes(block, address);
}

static bool find(uintptr_t address, struct malloc_block *found)
{
    struct block block;
    if (!peek_live(address, &block) || block.allocation.call == CALL_HANDLE)
        return false;
    *found = (struct malloc_block){block.address, block.bytes, block.size};
    return true;
}

static dg_handle guard_of(uintptr_t address)
{
    struct block block;
    return peek_live(address, &block) ? guard_for(&block) : DG_NONE;
}

/* The program's own pools go by inverted addresses, whose top bit is set. A zone's id has none. */
static void add_pool(dg_zone zone, struct range storage)
{
    struct block around;
    struct loaded module;
    if (peek_live(storage.start, &around) || loaded_at(storage.start, &module))
        pools_add_storage(zone.id, storage, &around);
}

static void remove_pool(dg_zone zone)
{
    pools_destroy(zone.id);
}

/* These fail only for a zone that is no pool. The mediator has checked the rest. */
static void allocate_in_pool(dg_zone zone, struct range bytes, struct event birth)
{
    struct block around;
    heap_peek(bytes.start, &around);
    pools_allocate(zone.id, bytes, &around, birth, &(struct error){0});
}

static void free_in_pool(dg_zone zone, uintptr_t address, struct event death)
{
    struct block around;
    heap_peek(address, &around);
    pools_free(zone.id, address, &around, death, &(struct error){0});
}

static uintptr_t address_named(uintptr_t word)
{
    dg_handle h = whole_of((dg_handle){word});
    return has_block(state_of(h)) && tag_of(h) != TAG_GUARD ? address_of(h) : 0;
}

/* Its thread may have been stopped before it gave the entry its zone. */
static bool awaits_collection(dg_handle h)
{
    const struct zone *zone = zone_of(h);
    return zone && (zone->flags & DG_SILENT) && zone_is_confined(zone);
}

static void visit_kept(word_visitor *visit)
{
    for (size_t b = 1; b < table_count(); b++) {
        dg_handle h = handle_at((entry_index)b);
        uint64_t state = state_of(h);
        if (is_dying(state) || (is_live(state) && awaits_collection(h)))
            visit(&h.bits, 1);
    }
}

static bool is_of(uintptr_t word, uint64_t b, uint32_t counter)
{
    dg_handle h = whole_of((dg_handle){word});
    return index_of(h) == b && b > 0 && b < table_count() && counter_of(h.bits) == counter;
}

static void start(void)
{
    static const struct scan_handles handles = {address_named, visit_kept, is_of};
    scan_handles = &handles;
    holders_start();
}

const struct host host_heap = {start,       inspect_heap, allocate, resize,      free_block,
                               find,        guard_of,     add_pool, remove_pool, allocate_in_pool,
                               free_in_pool};
