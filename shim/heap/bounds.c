#include "heap/bounds.h"

#include "heap/heap.h"

size_t heap_room(uintptr_t address)
{
    struct block block;
    heap_peek(address, &block);
    if (block.state == BLOCK_NONE)
        return address_poisoned(address) ? 0 : ROOM_UNKNOWN;
    size_t offset = address - block.address;
    return block.state == BLOCK_LIVE && offset < block.size ? block.size - offset : 0;
}
