#include "intercept/memcheck/mempools.h"

#include "base/meta.h"
#include "base/wordmap.h"
#include "heap/heap.h"
#include "intercept/client.h"

struct chunk {
    struct chunk *next, **link;
    struct range bytes;
    struct event allocation;
};

struct mempool {
    struct chunk *first;
};

static struct lock lock;
static __thread volatile bool is_inside;
static struct mempool malloc_like;
static struct wordmap by_name, by_key;

bool mempools_lock(void)
{
    if (is_inside)
        return false;
    is_inside = true;
    lock_acquire(&lock);
    return true;
}

void mempools_unlock(void)
{
    lock_release(&lock);
    is_inside = false;
}

const struct fork_hooks mempools_fork = {.lock = &lock};

/* The tables' keys are inverted or hashed, so that they keep no block from being a leak. */
static struct mempool *pool_named(uintptr_t name)
{
    return name == MALLOC_LIKE ? &malloc_like : (struct mempool *)wordmap_get(&by_name, ~name);
}

static uint64_t key_of(const struct mempool *pool, uintptr_t address)
{
    uint64_t key = hash_step(hash_step(0, (uintptr_t)pool), address);
    return key ? key : 1;
}

static void add(struct mempool *pool, struct range bytes, struct event event)
{
    uint64_t key = key_of(pool, bytes.start);
    struct chunk *chunk = meta_alloc(sizeof *chunk);
    if (!chunk || !wordmap_insert(&by_key, key, (uintptr_t)chunk)) {
        meta_free(chunk, sizeof *chunk);
        return;
    }
    *chunk = (struct chunk){pool->first, &pool->first, bytes, event};
    if (chunk->next)
        chunk->next->link = &chunk->next;
    pool->first = chunk;
    struct block host;
    heap_peek(bytes.start, &host);
    pools_add_lone_block(key, bytes, &host, event);
}

static bool take(const struct mempool *pool, uintptr_t address, struct chunk *taken)
{
    uint64_t key = key_of(pool, address);
    struct wordmap_entry *entry = wordmap_find(&by_key, key);
    if (!entry)
        return false;
    struct chunk *chunk = (struct chunk *)entry->value;
    *taken = *chunk;
    *chunk->link = chunk->next;
    if (chunk->next)
        chunk->next->link = chunk->link;
    wordmap_remove(&by_key, entry);
    meta_free(chunk, sizeof *chunk);
    pools_destroy(key);
    return true;
}

static struct mempool *forget_name(uintptr_t name)
{
    struct wordmap_entry *entry = wordmap_find(&by_name, ~name);
    struct mempool *pool = entry ? (struct mempool *)entry->value : NULL;
    if (entry)
        wordmap_remove(&by_name, entry);
    return pool;
}

void mempools_create(uintptr_t name)
{
    if (!pool_named(name))
        wordmap_set(&by_name, ~name, (uintptr_t)meta_alloc(sizeof(struct mempool)));
}

bool mempools_has(uintptr_t name)
{
    return name != MALLOC_LIKE && pool_named(name);
}

void mempools_rename(uintptr_t name, uintptr_t new_name)
{
    struct mempool *pool = forget_name(name);
    if (pool)
        wordmap_set(&by_name, ~new_name, (uintptr_t)pool);
}

void mempools_destroy(uintptr_t name)
{
    struct mempool *pool = forget_name(name);
    for (struct chunk old; pool && pool->first;)
        take(pool, pool->first->bytes.start, &old);
    meta_free(pool, sizeof *pool);
}

void mempools_allocate(uintptr_t name, uintptr_t address, size_t size, struct event event)
{
    struct mempool *pool = pool_named(name);
    struct chunk old;
    if (!pool || !address)
        return;
    take(pool, address, &old);
    add(pool, (struct range){address, address + size}, event);
}

bool mempools_free(uintptr_t name, uintptr_t address)
{
    const struct mempool *pool = pool_named(name);
    struct chunk old;
    return !pool || !address || take(pool, address, &old);
}

void mempools_move(uintptr_t name, uintptr_t address, uintptr_t new_address, size_t size)
{
    const struct mempool *pool = pool_named(name);
    struct chunk old;
    if (pool && take(pool, address, &old))
        mempools_allocate(name, new_address, size, old.allocation);
}

void mempools_trim(uintptr_t name, struct range kept)
{
    struct mempool *pool = pool_named(name);
    for (const struct chunk *chunk = pool ? pool->first : NULL; chunk;) {
        struct chunk old = *chunk;
        chunk = chunk->next;
        struct range left = {max_size(old.bytes.start, kept.start),
                             min_size(old.bytes.end, kept.end)};
        if (left.start == old.bytes.start && left.end == old.bytes.end)
            continue;
        take(pool, old.bytes.start, &old);
        if (left.start < left.end && !wordmap_find(&by_key, key_of(pool, left.start)))
            add(pool, left, old.allocation);
    }
}
