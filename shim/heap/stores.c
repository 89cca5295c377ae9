#include "heap/stores.h"

#include "heap/aliased/arena.h"
#include "heap/aliased/snapshot.h"
#include "heap/fenced/fenced.h"
#include "heap/fenced/remains.h"
#include "heap/paths.h"
#include "heap/thread_state.h"
#include "heap/unguarded/unguarded.h"

/* False in a signal handler whose thread may hold a lock already. */
static bool enter(void)
{
    if (thread_is_in_heap())
        return false;
    snapshot_settle();
    thread_enter_heap();
    return true;
}

void heap_peek(uintptr_t address, struct block *block)
{
    if (region_has(REGION_UNGUARDED, address)) {
        unguarded_find(address, block);
    } else if (region_has(REGION_FENCED, address)) {
        fenced_find(address, block);
    } else if (region_has(REGION_ALIASED, address)) {
        snapshot_settle();
        arena_peek(address, block);
    } else {
        *block = (struct block){.state = BLOCK_NONE};
    }
}

void heap_find(uintptr_t address, struct block *block)
{
    if (region_has(REGION_ALIASED, address) && enter()) {
        arena_find(address, block);
        thread_leave_heap();
    } else {
        heap_peek(address, block);
    }
}

bool stores_step(struct block *block, enum direction direction)
{
    if (region_has(REGION_UNGUARDED, block->address))
        return unguarded_step(block, direction);
    if (!region_has(REGION_ALIASED, block->address) || !enter())
        return false;
    bool stepped = arena_step(block, direction);
    thread_leave_heap();
    return stepped;
}

void stores_skip_checks(uintptr_t address, enum skip_checks skip_checks)
{
    if (region_has(REGION_UNGUARDED, address)) {
        unguarded_skip_checks(address, skip_checks);
    } else if (region_has(REGION_FENCED, address)) {
        fenced_skip_checks(address, skip_checks);
    } else if (region_has(REGION_ALIASED, address) && enter()) {
        arena_skip_checks(address, skip_checks);
        thread_leave_heap();
    }
}

uint32_t stores_guard_counter(const struct block *block)
{
    if (region_has(REGION_UNGUARDED, block->address)) {
        struct block present;
        unguarded_find(block->address, &present);
        return present.counter + (present.state != BLOCK_LIVE);
    }
    if (block->state == BLOCK_LIVE)
        return block->counter;
    return region_has(REGION_FENCED, block->address) ? fenced_guard_counter(block)
                                                     : arena_guard_counter(block);
}

void stores_copy_remains(const struct block *freed, struct range wanted, char *copy)
{
    if (region_has(REGION_FENCED, freed->address))
        remains_copy(freed->address, wanted, copy);
    else
        arena_copy_remains(freed, wanted, copy);
}

/* In their order. NULL after the last. */
static struct lock *lock_numbered(size_t number)
{
    struct lock *const others[] = {&fenced_lock, &span_lock, &paths_lock, &history_lock, NULL};
    return number < ARENA_COUNT ? &arenas[number].bins.lock : others[number - ARENA_COUNT];
}

/* The stretch of addresses around the last one asked of, which is all one slab's or no slab's. */
static struct {
    struct range range;
    bool is_slab;
} last_asked;

void stores_lock(void)
{
    thread_enter_heap();
    for (size_t number = 0; lock_numbered(number); number++)
        lock_acquire(lock_numbered(number));
}

void stores_unlock(void)
{
    for (size_t number = 0; lock_numbered(number); number++)
        lock_release(lock_numbered(number));
    thread_leave_heap();
}

void heap_lock_all(void)
{
    stores_lock();
    views_lock();
    last_asked.range = (struct range){0};
}

bool heap_lock_all_or_give_up(void)
{
    if (!enter())
        return false;
    for (size_t number = 0; lock_numbered(number); number++) {
        if (!lock_acquire_or_give_up(lock_numbered(number))) {
            while (number-- > 0)
                lock_release(lock_numbered(number));
            thread_leave_heap();
            return false;
        }
    }
    views_lock();
    return true;
}

void heap_unlock_all(void)
{
    views_unlock();
    stores_unlock();
}

void heap_visit(block_visitor *visit, void *context)
{
    fenced_visit(visit, context);
    arenas_visit(visit, context);
    unguarded_visit(visit, context);
}

struct filter {
    block_visitor *visit;
    void *context;
};

static void visit_if_damaged(const struct block *block, void *context)
{
    const struct filter *filter = context;
    bool is_aliased = block->bytes != (char *)block->address;
    if ((is_aliased || canaries_are_readable(block)) && canaries_are_damaged(block))
        filter->visit(block, filter->context);
}

void stores_visit_damaged(block_visitor *visit, void *context)
{
    struct filter filter = {visit, context};
    fenced_visit(visit_if_damaged, &filter);
    arenas_visit(visit_if_damaged, &filter);
    if (slots_have_stacks)
        unguarded_visit_damaged(visit, context);
}

static bool is_in_a_slab(uintptr_t page)
{
    if (range_contains(last_asked.range, page))
        return last_asked.is_slab;
    last_asked.range = (struct range){0, UINTPTR_MAX};
    const struct slab *slab = NULL;
    LIST_FOREACH (slab, &all_slabs, all) {
        struct range own = {(uintptr_t)slab->memory, (uintptr_t)slab->memory + slab_size(slab)};
        if (range_contains(own, page)) {
            last_asked.range = own;
            break;
        }
        if (own.end <= page)
            last_asked.range.start = max_size(last_asked.range.start, own.end);
        else
            last_asked.range.end = min_size(last_asked.range.end, own.start);
    }
    return last_asked.is_slab = slab != NULL;
}

bool heap_owns(uintptr_t page)
{
    if (region_has(REGION_UNGUARDED, page))
        return span_at(page) != NULL;
    if (region_has(REGION_FENCED, page))
        return fenced_has_page(page);
    return region_has(REGION_ALIASED, page) ? view_find(page) != NULL : is_in_a_slab(page);
}
