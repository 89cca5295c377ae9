#include "api/handle/table.h"

#include "api/handle/host.h"
#include "base/meta.h"
#include "base/notice.h"
#include "base/sys.h"

#include <sys/resource.h>

#define HOT_CHUNK_SIZE (CHUNK_ENTRIES * sizeof(uint64_t))

/* The most that the hot table takes of a limited address space. */
#define ADDRESS_SPACE_SHARE 16

/* The leak check takes any word that is a live handle for one, and those of the lowest entries are
 * common in tables of small numbers. */
#define FIRST_HOSTED_ENTRY 3001

/* What DG_PTR reads until the first handle is made. */
static uint64_t empty_table[CHUNK_ENTRIES];

EXPORT const uint64_t *dg_table_ = empty_table;

EXPORT const uint64_t *dg_guards_ = empty_table;

struct handle_table handle_table;
__thread unsigned table_lock_depth;

static size_t affordable_chunks(void)
{
    rlim_t limit = sys_soft_limit(RLIMIT_AS);
    return max_size(1, min_size(MAX_CHUNKS, limit / ADDRESS_SPACE_SHARE / HOT_CHUNK_SIZE));
}

/* DG_PTR does not check b, so every b should find a zero to read. That costs only address space. */
static bool reserve(void)
{
    for (size_t chunks = affordable_chunks(); chunks > 0; chunks /= 2) {
        void *hot = memory_reserve(chunks * HOT_CHUNK_SIZE, PROT_READ);
        if (!hot)
            continue;
        memory_advise((uintptr_t)hot, chunks * HOT_CHUNK_SIZE, MADV_DONTDUMP);
        handle_table.hot = hot;
        handle_table.capacity = chunks * CHUNK_ENTRIES;
        return true;
    }
    return false;
}

static bool start(void)
{
    if (!handle_table.chunks)
        handle_table.chunks = meta_alloc(MAX_CHUNKS * sizeof(struct entry *));
    if (!handle_table.side_chunks)
        handle_table.side_chunks = meta_alloc(MAX_CHUNKS * sizeof(struct side_record *));
    if (!handle_table.chunks || !handle_table.side_chunks || !reserve())
        return false;
    handle_table.last_link = &handle_table.first_free;
    handle_table.stackless = settings()->depth == 0;
    return true;
}

void table_publish(unsigned tag)
{
    const uint64_t **seen = tag == TAG_GUARD ? &dg_guards_ : &dg_table_;
    if (*seen != (const uint64_t *)handle_table.hot)
        __atomic_store_n(seen, (const uint64_t *)handle_table.hot, __ATOMIC_RELEASE);
}

static bool add_chunk(size_t first)
{
    if (first == handle_table.capacity) {
        WARN_ONCE("all %zu entries of the handle table are taken; it gets a %dth of ulimit -v",
                  first, ADDRESS_SPACE_SHARE);
        return false;
    }
    uintptr_t hot = (uintptr_t)&handle_table.hot[first];
    if (memory_protect(hot, HOT_CHUNK_SIZE, PROT_READ | PROT_WRITE) != 0)
        return false;
    memory_advise(hot, HOT_CHUNK_SIZE, MADV_DODUMP);
    /* Not meta memory: an entry may hold the only pointer to a malloc block. */
    struct entry *chunk = memory_map(CHUNK_ENTRIES * sizeof *chunk);
    handle_table.chunks[first / CHUNK_ENTRIES] = chunk;
    return chunk != NULL;
}

bool side_make(dg_handle h)
{
    if (has_side(h))
        return true;
    table_lock();
    if (!has_side(h))
        handle_table.side_chunks[index_of(h) >> CHUNK_SHIFT] =
            meta_alloc(CHUNK_ENTRIES * sizeof(struct side_record));
    table_unlock();
    return has_side(h);
}

bool table_grow(void)
{
    if (!handle_table.hot && !start())
        return false;
    size_t count = table_count();
    if (count % CHUNK_ENTRIES == 0 && !add_chunk(count))
        return false;
    entry_index b = (entry_index)max_size(count, host() ? FIRST_HOSTED_ENTRY : 1);
    struct entry *entry = entry_at(b);
    atomic_store_explicit(&entry->state, ONE_COUNT, memory_order_relaxed);
    table_give(entry, b, (struct handle_event){0});
    atomic_store_explicit(&handle_table.count, (size_t)b + 1, memory_order_release);
    return true;
}

bool entry_flag(dg_handle h, uint32_t unless, uint32_t set)
{
    for (;;) {
        uint64_t state = state_of(h);
        if (!is_live(state) || (state & unless))
            return false;
        if (entry_change(h, state, state | set))
            return true;
    }
}

void entry_unflag(dg_handle h, uint32_t flag)
{
    hint_releasing(entry_at(index_of(h)));
    atomic_fetch_and(&entry_at(index_of(h))->state, ~(uint64_t)flag);
}

void table_note_size(size_t size)
{
    size_t largest = atomic_load_explicit(&handle_table.largest, memory_order_relaxed);
    while (size > largest && !atomic_compare_exchange_weak(&handle_table.largest, &largest, size))
        continue;
}
