#include "heap/bounds.h"

#include "heap/fenced/fenced.h"
#include "heap/pools.h"
#include "heap/stores.h"
#include "heap/unguarded/unguarded.h"

static NOINLINE size_t room_of_any_block(uintptr_t address)
{
    struct block block;
    heap_peek(address, &block);
    if (block.state == BLOCK_LIVE)
        return room_in(block.address, block.size, address);
    return region_has(REGION_ALIASED, address) ? 0 : ROOM_UNKNOWN;
}

static ALWAYS_INLINE size_t room_in_heap(uintptr_t address)
{
    if (!regions_span(address))
        return UNLIKELY(address_poisoned(address)) ? 0 : ROOM_UNKNOWN;
    if (region_has(REGION_UNGUARDED, address))
        return unguarded_room(address);
    return region_has(REGION_FENCED, address) ? fenced_room(address) : room_of_any_block(address);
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
