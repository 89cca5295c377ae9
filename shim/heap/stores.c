#include "heap/stores.h"

#include "heap/aliased/arena.h"
#include "heap/fenced/fenced.h"
#include "heap/heap.h"
#include "heap/paths.h"
#include "heap/thread_state.h"
#include "heap/unguarded/unguarded.h"

static const struct store *const stores[REGION_COUNT] = {[REGION_UNGUARDED] = &unguarded_store,
                                                         [REGION_ALIASED] = &aliased_store,
                                                         [REGION_FENCED] = &fenced_store};

const struct store *store_at(uintptr_t address)
{
    for (enum region_id region = 0; region < REGION_COUNT; region++)
        if (region_has(region, address))
            return stores[region];
    return NULL;
}

void heap_peek(uintptr_t address, struct block *block)
{
    const struct store *store = store_at(address);
    if (store)
        store->peek(address, block);
    else
        *block = (struct block){.state = BLOCK_NONE};
}

void heap_find(uintptr_t address, struct block *block)
{
    const struct store *store = store_at(address);
    if (store)
        store->find(address, block);
    else
        *block = (struct block){.state = BLOCK_NONE};
}

bool heap_is_interrupted(void)
{
    return this_thread.is_inside;
}

bool stores_step(struct block *block, enum direction direction)
{
    const struct store *store = store_at(block->address);
    return store && store->step && store->step(block, direction);
}

void stores_skip_checks(uintptr_t address, enum skip_checks reason)
{
    const struct store *store = store_at(address);
    if (store)
        store->skip_checks(address, reason);
}

uint32_t stores_guard_counter(const struct block *block)
{
    const struct store *store = store_at(block->address);
    return store && (block->state != BLOCK_LIVE || !block->guarded) ? store->guard_counter(block)
                                                                    : block->counter;
}

void stores_copy_remains(const struct block *freed, struct range wanted, char *copy)
{
    const struct store *store = store_at(freed->address);
    if (store && store->copy_remains)
        store->copy_remains(freed, wanted, copy);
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

bool stores_lock_all_or_give_up(void)
{
    if (!thread_try_entering_heap())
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

void stores_unlock_all(void)
{
    views_unlock();
    stores_unlock();
}

bool heap_lock_all_or_give_up(void)
{
    if (!stores_lock_all_or_give_up())
        return false;
    last_asked.range = (struct range){0};
    return true;
}

void heap_unlock_all(void)
{
    stores_unlock_all();
}

void heap_visit(block_visitor *visit, void *context)
{
    for (enum region_id region = 0; region < REGION_COUNT; region++)
        stores[region]->visit(visit, context);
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
    fenced_store.visit(visit_if_damaged, &filter);
    aliased_store.visit(visit_if_damaged, &filter);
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
    const struct store *store = store_at(page);
    return store ? store->owns(page) : is_in_a_slab(page);
}
