#include "heap/diagnose.h"

#include "base/sys.h"
#include "base/text.h"
#include "elf/loaded.h"
#include "heap/aliased/view.h"
#include "heap/culprit.h"
#include "heap/fenced/fenced.h"
#include "heap/focus.h"
#include "heap/history.h"
#include "heap/pools.h"
#include "heap/stores.h"
#include "heap/unguarded/unguarded.h"
#include "stack/readable.h"

/* String functions read whole aligned vectors, up to this far outside what they were given. */
#define VECTOR_REACH ((size_t)128)

/* How many pages away a live block may be for a stray access to be put down to it. */
#define NEIGHBOURHOOD 16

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
        [CALL_HANDLE] = "dg_new",
        [CALL_FREE] = "free",
        [CALL_DELETE] = "operator delete",
        [CALL_DELETE_ARRAY] = "operator delete[]",
        [CALL_DELETE_ALIGNED] = "aligned operator delete",
        [CALL_DELETE_ARRAY_ALIGNED] = "aligned operator delete[]",
        [CALL_KILL] = "dg_kill",
        [CALL_RESIZE] = "dg_resize",
        [CALL_COMPACT] = "dg_compact",
        [CALL_UNCHECKED] = "free",
    };
    return names[call];
}

struct event event_at(const struct frame *caller, const char *call)
{
    return (struct event){stack_capture(caller, ERROR_STACK_DEPTH), thread_self(), call};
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

static struct event event_of(struct heap_event event)
{
    return (struct event){event.stack, event.thread, call_name(event.call)};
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
    error->block.guard_counter = stores_guard_counter(block);
    error->block.may_have_handle = block->allocation.call == CALL_HANDLE;
    error->allocation = event_of(block->allocation);
    if (block->state == BLOCK_FREED && (block->freed_at || block->free.thread != THREAD_NONE)) {
        error->block.freed_at = block->freed_at;
        error->free = event_of(block->free);
    }
}

static void as_use_after_free(uintptr_t address, const struct block *block, struct error *error)
{
    error->kind = ERROR_HEAP_USE_AFTER_FREE;
    error->address = address;
    diagnose_block(block, error);
    pools_narrow(block, error);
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

void diagnose_next_run(struct error *error)
{
    static __thread char flags[sizeof "--focus=0123456789abcdef --fence=after --align=1"];
    struct text text = text_in(flags, sizeof flags);
    error->next_run = flags;
    if (error->allocation.stack == STACK_NONE)
        text_format(&text, "--mode=exact");
    else
        text_format(&text, "--focus=%016lx", focus_id_of(error->allocation.stack));
    if (error->kind != ERROR_HEAP_BUFFER_OVERFLOW)
        return;
    bool is_before = error->address < error->block.address;
    text_format(&text, " --fence=%s", is_before ? "before" : "after");
    size_t alignment = MIN_ALIGNMENT;
    while (!is_before && alignment > 1 &&
           align_up(error->block.size, alignment) > error->address - error->block.address)
        alignment /= 2;
    if (alignment < MIN_ALIGNMENT)
        text_format(&text, " --align=%zu", alignment);
}

bool diagnose_poison(uintptr_t pointer, struct error *error)
{
    struct block block;
    uintptr_t address = address_poisoned(pointer);
    if (!address || !(unguarded_find_by_poison(pointer, &block) ||
                      (region_has(REGION_ALIASED, address) && history_find(address, &block))))
        return false;
    /* The slot has a new owner, who is not to blame. */
    if (block.state == BLOCK_LIVE)
        block = (struct block){.state = BLOCK_FORGOTTEN, .address = pointer};
    as_use_after_free(block.address, &block, error);
    error->detail = "the program followed a pointer that it had read from the freed block";
    diagnose_next_run(error);
    return true;
}

static void as_overflow(uintptr_t address, const struct block *block, struct error *error)
{
    error->kind = ERROR_HEAP_BUFFER_OVERFLOW;
    error->address = address;
    if (block->state == BLOCK_LIVE)
        diagnose_block(block, error);
}

static size_t distance(const struct block *block, uintptr_t address)
{
    if (block->state != BLOCK_LIVE && block->state != BLOCK_FREED)
        return SIZE_MAX;
    if (address < block->address)
        return block->address - address;
    return address - min_size(address, block->address + block->size);
}

/* Changes block to a live one nearby, if any is nearer to address. */
static void prefer_nearer(uintptr_t address, struct block *block)
{
    for (enum direction direction = DOWNWARDS; direction <= UPWARDS; direction += 2) {
        struct block near = {.state = BLOCK_NONE};
        if (region_has(REGION_UNGUARDED, address)) {
            heap_find(address, &near);
            for (size_t i = 0; near.address && i < NEIGHBOURHOOD && stores_step(&near, direction) &&
                               near.state != BLOCK_LIVE;)
                i++;
        } else {
            for (ptrdiff_t i = 1; i <= NEIGHBOURHOOD && near.state != BLOCK_LIVE; i++)
                heap_find(address + (uintptr_t)(direction * i) * page_size(), &near);
        }
        if (near.state == BLOCK_LIVE && distance(&near, address) < distance(block, address))
            *block = near;
    }
}

bool diagnose_range(uintptr_t address, size_t size, struct error *error, struct block *block)
{
    diagnose_address(address, block);
    if (block_is_dead_at(block, address)) {
        as_use_after_free(address, block, error);
        return true;
    }
    /* With no block at it, a readable page outside our spans is the program's own. */
    if (block->state == BLOCK_NONE && !block->address && !view_find(address) &&
        sys_readable(address))
        return false;
    if (distance(block, address) > 0)
        prefer_nearer(address, block);
    if (block->state == BLOCK_FREED)
        as_use_after_free(address, block, error);
    if (block->state != BLOCK_LIVE)
        return block->state == BLOCK_FREED;
    if (size <= room_in(block->address, block->size, address))
        return false;
    as_overflow(address + room_in(block->address, block->size, address), block, error);
    error->access_size = size;
    return true;
}

bool diagnose_may_be_ours(uintptr_t address)
{
    for (enum region_id region = 0; region < REGION_COUNT; region++)
        if (region_is_near(region, address))
            return true;
    return address_poisoned(address) != 0;
}

/* A run off the end of a live block arrives at the very start of a page. A write leaves a trail,
 * which may lead back over other blocks; a read may as well be of the freed block that is there. */
static bool find_run_into(uintptr_t address, bool is_near_freed, struct block *block)
{
    uintptr_t before = align_down(address, page_size()) - 1;
    if (address - before > VECTOR_REACH)
        return false;
    /* Over the pages that are mapped and wait for blocks. */
    struct block last;
    for (heap_find(before, &last); !last.address && last.state == BLOCK_NONE &&
                                   (region_has(REGION_UNGUARDED, before) || view_find(before));)
        heap_find(before -= page_size(), &last);
    if (!last.address)
        return false;
    if (last.state != BLOCK_LIVE) {
        if (!culprit_find(&last))
            return false;
    } else if (canaries_are_readable(&last) &&
               canary_damage_after(&last) == last.address + last.size) {
        culprit_find(&last);
    } else if (is_near_freed) {
        return false;
    }
    *block = last;
    return true;
}

bool diagnose_fault(uintptr_t address, bool is_unmapped, struct error *error, struct block *block)
{
    diagnose_address(address, block);
    bool is_fence = block->state == BLOCK_LIVE && region_has(REGION_FENCED, address) &&
                    !fenced_store.owns(address);
    /* Any other page that is mapped is as the program's own mprotect left it. */
    bool is_revoked = block->state != BLOCK_LIVE && (is_unmapped || view_find(address));
    if (!is_fence && !is_revoked)
        return false;
    bool is_near = distance(block, address) <= VECTOR_REACH;
    if (!is_fence && !find_run_into(address, is_near || block->state == BLOCK_FORGOTTEN, block) &&
        !is_near && block->state != BLOCK_FORGOTTEN)
        prefer_nearer(address, block);
    if (block->state == BLOCK_NONE && !view_find(address) &&
        !history_find(address + page_size(), block) && !history_find(address - page_size(), block))
        return false;

    if (block->state == BLOCK_LIVE || block->state == BLOCK_NONE) {
        as_overflow(address, block, error);
        /* If the program goes on, what it wrote on the way needs no second report. */
        if (block->state == BLOCK_LIVE && error->access == ACCESS_WRITE)
            stores_skip_checks(block->address, SKIP_REPORTED);
        return true;
    }
    bool is_vector_start = is_near && address < block->address && error->access == ACCESS_READ &&
                           address % (2 * MIN_ALIGNMENT) == 0 &&
                           block->address - address < VECTOR_REACH / 2;
    as_use_after_free(is_vector_start ? block->address : address, block, error);
    return true;
}

const char *diagnose_stray(uintptr_t address)
{
    struct loaded object;
    if (loaded_at(address, &object))
        return "the pointer is to global or static data";
    if (range_contains(readable_own_stack(), address))
        return "the pointer is on the stack";
    return "the pointer is not one that malloc returned";
}
