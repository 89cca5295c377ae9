#include "api/guards.h"

#include "api/handle/kill_history.h"
#include "api/handle/storage.h"
#include "base/notice.h"
#include "base/wordmap.h"

#define FILTER_BITS 18

/* From the start of a block to its guards: an earlier block's may be about to close. */
static struct wordmap guards;

/* How many guards have each hash, so that most frees take no lock. */
static _Atomic uint32_t filter[1 << FILTER_BITS];

static _Atomic uint32_t *filter_count(uintptr_t address)
{
    return &filter[hash_step(0, address) >> (64 - FILTER_BITS)];
}

static uint64_t identity_of(const struct block *block)
{
    return block->state == BLOCK_LIVE ? (uint64_t)block->counter + 1 : 0;
}

static struct handle_event event_from(struct heap_event event)
{
    return handle_event_from(event.stack, API_CALL_COUNT + event.call, event.thread);
}

static struct wordmap_entry *find_guard(uintptr_t address, uint64_t identity, bool is_equal)
{
    struct wordmap_cursor cursor = wordmap_seek(&guards, address);
    struct wordmap_entry *item = NULL;
    while ((item = wordmap_next(&cursor, address)) &&
           (side_of((dg_handle){item->value})->identity == identity) != is_equal)
        continue;
    return item;
}

static void close_guards(uintptr_t address, enum call call, const struct frame *caller)
{
    if (LIKELY(atomic_load_explicit(filter_count(address), memory_order_relaxed) == 0))
        return;
    struct handle_event death = event_from(
        heap_event_make(stack_capture(caller, (unsigned)settings()->depth), thread_self(), call));
    table_lock();
    struct block now;
    heap_peek(address, &now);
    uint64_t living = now.address == address ? identity_of(&now) : 0;
    for (struct wordmap_entry *item = NULL; (item = find_guard(address, living, false));) {
        dg_handle guard = {item->value};
        wordmap_remove(&guards, item);
        (*filter_count(address))--;
        side_of(guard)->identity = 0;
        block_close(guard, death);
    }
    table_unlock();
}

static dg_handle open_guard(const struct block *block)
{
    bool has_room = table_has_room() && side_make((dg_handle){handle_table.first_free});
    struct wordmap_entry *item = has_room ? wordmap_insert(&guards, block->address, 0) : NULL;
    if (!item) {
        WARN_ONCE("out of memory: some checked pointers are not being checked");
        return DG_NONE;
    }
    heap_watch_frees(close_guards);
    dg_handle guard = block_open(&(struct opening){.placement.address = block->address,
                                                   .size = block->size,
                                                   .alignment = 1,
                                                   .tag = TAG_GUARD,
                                                   .flags = PHASE_LIVE | STATE_BORROWED,
                                                   .birth = event_from(block->allocation)});
    side_of(guard)->identity = identity_of(block);
    wordmap_store(item, guard.bits);
    (*filter_count(block->address))++;
    return guard;
}

dg_handle guard_for(const struct block *block)
{
    table_lock();
    const struct wordmap_entry *item = find_guard(block->address, identity_of(block), true);
    dg_handle guard = item ? (dg_handle){item->value} : open_guard(block);
    table_unlock();
    return guard;
}

static struct event event_of(struct handle_event packed)
{
    struct event event = handle_event_unpack(packed);
    event.call = call_name((enum call)(handle_event_call(packed) - API_CALL_COUNT));
    return event;
}

bool guard_describe_past(dg_handle guard, struct error *error)
{
    struct kill_record record;
    if (!kill_history_find(guard, &record))
        return false;
    error->block.known = true;
    error->block.address = record.address;
    error->block.size = record.size;
    error->block.freed_at = record.time;
    error->allocation = event_of(record.birth);
    error->free = event_of(record.death);
    return true;
}
