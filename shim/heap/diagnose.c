#include "heap/diagnose.h"

#include "base/sys.h"
#include "heap/aliased/arena.h"
#include "heap/heap.h"
#include "trace/readable.h"

#include <dlfcn.h>

/* String functions read whole aligned vectors, up to this far outside what they were given. */
#define VECTOR_REACH ((size_t)128)

const char *call_name(enum call call)
{
    static const char *const names[] = {
        [CALL_MALLOC] = "malloc",
        [CALL_CALLOC] = "calloc",
        [CALL_REALLOC] = "realloc",
        [CALL_MEMALIGN] = "aligned allocation",
        [CALL_NEW] = "operator new",
        [CALL_NEW_ARRAY] = "operator new[]",
        [CALL_NEW_ALIGNED] = "aligned operator new",
        [CALL_NEW_ARRAY_ALIGNED] = "aligned operator new[]",
        [CALL_FREE] = "free",
        [CALL_DELETE] = "operator delete",
        [CALL_DELETE_ARRAY] = "operator delete[]",
        [CALL_DELETE_ALIGNED] = "aligned operator delete",
        [CALL_DELETE_ARRAY_ALIGNED] = "aligned operator delete[]",
        [CALL_UNCHECKED] = "free",
    };
    return names[call];
}

struct event event_at(const struct frame *caller, const char *call)
{
    return (struct event){stack_capture(*caller, ERROR_STACK_DEPTH), thread_self(), call};
}

void diagnose_quickly(uintptr_t address, struct block *block)
{
    heap_find(address, block);
    if (block->state == BLOCK_FORGOTTEN && !view_find(address) && sys_readable(address))
        block->state = BLOCK_NONE;
}

void diagnose_address(uintptr_t address, struct block *block)
{
    diagnose_quickly(address, block);
    if (block->state == BLOCK_FORGOTTEN && !history_find(address, block) &&
        !history_has_forgotten())
        block->state = BLOCK_NONE;
}

static uint32_t guard_counter_of(const struct block *block)
{
    struct block present;
    if (block->guarded)
        return block->state == BLOCK_LIVE && !block->freed_at ? block->counter
                                                              : arena_guard_counter(block);
    unguarded_find(block->address, &present);
    return present.counter + (present.state != BLOCK_LIVE);
}

static struct event event_of(struct deed deed)
{
    return (struct event){deed.stack, deed.thread, call_name(deed.call)};
}

void diagnose_block(const struct block *block, struct error *error)
{
    error->block = (struct error_block){.freed = block->state != BLOCK_LIVE};
    if (block->state == BLOCK_FORGOTTEN)
        return;
    error->block.known = error->block.counted = true;
    error->block.address = block->address;
    error->block.size = block->size;
    error->block.b = block->b;
    error->block.counter = block->counter;
    error->block.guard_counter = guard_counter_of(block);
    error->allocation = event_of(block->allocation);
    if (block->state == BLOCK_FREED && block->freed_at) {
        error->block.freed_at = block->freed_at;
        error->free = event_of(block->free);
    }
}

static void as_use_after_free(uintptr_t address, const struct block *block, struct error *error)
{
    error->kind = ERROR_HEAP_USE_AFTER_FREE;
    error->address = address;
    diagnose_block(block, error);
}

bool diagnose_dangling(uintptr_t address, struct error *error)
{
    struct block block;
    diagnose_address(address, &block);
    if (!block_is_dead_at(&block, address))
        return false;
    as_use_after_free(address, &block, error);
    return true;
}

bool diagnose_poison(uintptr_t pointer, struct error *error)
{
    struct block block = {.state = BLOCK_FORGOTTEN};
    bool is_plain = pointer - (UNGUARDED_POISON - page_size()) < 16 * page_size();
    uintptr_t address = address_poisoned(pointer);
    if (!is_plain && !(region_has(REGION_ALIASED, address) && history_find(address, &block)))
        return false;
    as_use_after_free(is_plain ? pointer : block.address, &block, error);
    error->detail = "the program followed a pointer that it had read from the freed block";
    return true;
}

/* A run off the end of a live block arrives at the very start of the next page. */
static bool find_overflowed(uintptr_t address, struct block *block)
{
    uintptr_t before = align_down(address, page_size()) - 1;
    if (address - before > VECTOR_REACH || thread_is_in_heap())
        return false;
    if (!region_has(REGION_ALIASED, before)) {
        heap_find(before, block);
        return block->state == BLOCK_LIVE && block->guarded;
    }
    thread_enter_heap();
    bool found = arena_find_on_page(before, block);
    thread_leave_heap();
    return found;
}

bool diagnose_fault(uintptr_t address, bool is_unmapped, struct error *error, struct block *block)
{
    diagnose_address(address, block);
    /* An inaccessible mapping with no view behind it is the program's own. */
    if (block->state == BLOCK_LIVE || !(is_unmapped || view_find(address)))
        return false;
    bool is_near = block->state == BLOCK_FREED &&
                   address + VECTOR_REACH - block->address <= block->size + 2 * VECTOR_REACH;
    struct block live;
    if (!is_near && block->state != BLOCK_FORGOTTEN && find_overflowed(address, &live)) {
        error->kind = ERROR_HEAP_BUFFER_OVERFLOW;
        error->address = address;
        diagnose_block(&live, error);
        return true;
    }
    if (block->state == BLOCK_NONE || !block->guarded)
        return false;
    bool is_vector_start = is_near && address < block->address && error->access == ACCESS_READ &&
                           address % (2 * MIN_ALIGNMENT) == 0 &&
                           block->address - address < VECTOR_REACH / 2;
    as_use_after_free(is_vector_start ? block->address : address, block, error);
    return true;
}

const char *diagnose_stray(uintptr_t address)
{
    struct dl_find_object object;
    if (_dl_find_object((void *)address, &object) == 0)
        return "the pointer is to global or static data";
    if (range_contains(readable_own_stack(), address))
        return "the pointer is on the stack";
    return "the pointer is not one that malloc returned";
}
