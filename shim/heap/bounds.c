/* How far a pointer may be followed, for the checked libc and system calls. */
#include "heap/heap.h"

#include "heap/aliased/arena.h"
#include "heap/fenced/fenced.h"
#include "heap/pools.h"
#include "heap/stores.h"
#include "heap/unguarded/unguarded.h"

static NOINLINE size_t room_if_aliased(uintptr_t address)
{
    if (!region_has(REGION_ALIASED, address))
        return ROOM_UNKNOWN;
    snapshot_settle();
    return arena_room(address);
}

static ALWAYS_INLINE size_t room_in_heap(uintptr_t address)
{
    if (!regions_span(address))
        return UNLIKELY(address_poisoned(address) || fill_resembles(address)) ? 0 : ROOM_UNKNOWN;
    if (region_has(REGION_UNGUARDED, address))
        return unguarded_room(address);
    return region_has(REGION_FENCED, address) ? fenced_room(address) : room_if_aliased(address);
}

static NOINLINE size_t room_in_pool(uintptr_t address)
{
    struct block host;
    heap_peek(address, &host);
    return min_size(pools_room(address, &host), room_in_heap(address));
}

size_t heap_room(uintptr_t address)
{
    address = cpu_untag(address);
    return pools_may_hold(address) ? room_in_pool(address) : room_in_heap(address);
}
