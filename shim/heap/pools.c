/* Storage holds blocks, and a live block may hold another pool's storage, so the pieces nest. A
 * freed block is remembered until its memory is given out again. */
#include "heap/pools.h"

#include "base/fork_steps.h"
#include "base/meta.h"
#include "base/notice.h"
#include "base/sys.h"
#include "base/wordmap.h"
#include "heap/range_tree.h"

struct pool_piece {
    struct range_node node;
    struct range_node *inside;
    struct pool_piece *around;
    bool is_storage;
    union {
        struct pool_block block;
        struct {
            uintptr_t pool;
            uint64_t host;
        };
    };
};

_Atomic uintptr_t pools_start = UINTPTR_MAX, pools_end;

static struct lock lock;
static struct range_node *outermost;
static struct wordmap storages; /* from a pool to each of its pieces of storage */
static uint64_t serials;

/* From an address, inverted so that it is no pointer, to the counter of the block kept there. */
static struct wordmap kept;

/* With a piece missing, any verdict could be wrong. */
static atomic_bool has_given_up;

static __thread volatile bool is_inside;

static void give_up(const char *reason)
{
    has_given_up = true;
    WARN_ONCE("%s: annotations are ignored from now on", reason);
}

/* False in a signal handler that has interrupted us. */
static bool enter(void)
{
    if (is_inside || has_given_up)
        return false;
    is_inside = true;
    atomic_signal_fence(memory_order_seq_cst);
    lock_acquire(&lock);
    return true;
}

static bool enter_to_change(void)
{
    if (is_inside)
        give_up("an annotation in a signal handler interrupted another");
    return enter();
}

static void leave(void)
{
    lock_release(&lock);
    atomic_signal_fence(memory_order_seq_cst);
    is_inside = false;
}

static uint64_t identity_of(const struct block *host)
{
    return host->state == BLOCK_LIVE ? hash_step(hash_step(0, host->address), host->counter) : 0;
}

static struct range_node **tree_in(struct pool_piece *around)
{
    return around ? &around->inside : &outermost;
}

static struct pool_piece *overlapping(struct pool_piece *around, struct range range)
{
    return (struct pool_piece *)range_tree_find(*tree_in(around), range);
}

static struct range byte_at(uintptr_t address)
{
    return (struct range){address, address + 1};
}

static bool encloses(const struct pool_piece *piece, struct range range)
{
    return piece->node.range.start <= range.start && range.end <= piece->node.range.end;
}

static struct pool_piece *add(struct pool_piece model)
{
    struct pool_piece *piece = meta_alloc(sizeof *piece);
    if (piece) {
        *piece = model;
        range_tree_insert(tree_in(piece->around), &piece->node);
    } else {
        give_up("out of memory");
    }
    return piece;
}

static void remove_bare(struct pool_piece *piece)
{
    if (piece->is_storage) {
        struct wordmap_cursor cursor = wordmap_seek(&storages, piece->pool);
        struct wordmap_entry *item = NULL;
        while ((item = wordmap_next(&cursor, piece->pool)) && item->value != (uintptr_t)piece)
            continue;
        if (item)
            wordmap_remove(&storages, item);
    }
    range_tree_remove(tree_in(piece->around), &piece->node);
    meta_free(piece, sizeof *piece);
}

static void remove_insides(struct pool_piece *top)
{
    for (struct pool_piece *piece = top; top->inside;) {
        while (piece->inside)
            piece = (struct pool_piece *)piece->inside;
        struct pool_piece *around = piece->around;
        remove_bare(piece);
        piece = around;
    }
}

static void remove_whole(struct pool_piece *piece)
{
    remove_insides(piece);
    remove_bare(piece);
}

static struct pool_piece *innermost_at(uintptr_t address, const struct block *host)
{
    struct pool_piece *piece = overlapping(NULL, byte_at(address));
    if (piece && piece->host && piece->host != identity_of(host)) {
        /* Until its memory is used again, a report may still want it. */
        if (host->state == BLOCK_LIVE || host->state == BLOCK_NONE)
            remove_whole(piece);
        return NULL;
    }
    for (struct pool_piece *inner = piece; inner; inner = overlapping(piece, byte_at(address)))
        piece = inner;
    return piece;
}

/* The piece itself, or one around it. */
static struct pool_piece *storage_of(uintptr_t pool, struct pool_piece *piece)
{
    while (piece && !(piece->is_storage && piece->pool == pool))
        piece = piece->around;
    return piece;
}

bool pools_find(uintptr_t address, const struct block *host, struct pool_block *found)
{
    if (!pools_may_hold(address) || !enter())
        return false;
    const struct pool_piece *piece = innermost_at(address, host);
    if (piece && piece->is_storage)
        piece = piece->around;
    if (piece)
        *found = piece->block;
    leave();
    return piece && found->size > 0 && !found->is_lone;
}

bool pools_is_live(uintptr_t address, const struct block *host, uint64_t serial)
{
    if (!enter())
        return true;
    const struct pool_piece *piece = innermost_at(address, host);
    while (piece && (piece->is_storage || piece->block.serial != serial))
        piece = piece->around;
    bool live = piece && !piece->block.freed_at;
    leave();
    return live;
}

static size_t room_in_pool_block(const struct pool_block *block, uintptr_t address)
{
    return block->freed_at ? 0 : block->address + block->size - address;
}

size_t pools_room(uintptr_t address, const struct block *host)
{
    struct pool_block block;
    return pools_find(address, host, &block) ? room_in_pool_block(&block, address) : SIZE_MAX;
}

void pools_describe(const struct pool_block *block, struct error *error)
{
    error->block = (struct error_block){.known = true,
                                        .freed = block->freed_at != 0,
                                        .address = block->address,
                                        .size = block->size,
                                        .freed_at = block->freed_at,
                                        .may_have_handle = true};
    error->allocation = block->allocation;
    error->free = block->free;
}

void pools_narrow(const struct block *host, struct error *error)
{
    struct block alive = *host;
    alive.state = BLOCK_LIVE;
    struct pool_block block;
    if (host->state != BLOCK_FREED || !pools_find(error->address, &alive, &block))
        return;
    if (!block.freed_at) {
        block.free = error->free;
        block.freed_at = max_size(error->block.freed_at, 1);
        error->detail = "the storage of its pool was freed";
    }
    pools_describe(&block, error);
}

bool pools_diagnose(uintptr_t address, size_t size, const struct block *host, struct error *error)
{
    struct pool_block block;
    if (!pools_find(address, host, &block) || size <= room_in_pool_block(&block, address))
        return false;
    error->kind = block.freed_at ? ERROR_HEAP_USE_AFTER_FREE : ERROR_HEAP_BUFFER_OVERFLOW;
    error->address = address + room_in_pool_block(&block, address);
    error->access_size = block.freed_at ? 0 : size;
    pools_describe(&block, error);
    return true;
}

static struct pool_piece *add_storage(uintptr_t pool, struct range storage,
                                      const struct block *host)
{
    struct pool_piece *around = innermost_at(storage.start, host);
    struct pool_piece *earlier = storage_of(pool, around);
    around = earlier ? earlier : around;
    while (around && (around->is_storage || around->block.freed_at || !encloses(around, storage)))
        around = around->around;
    for (struct pool_piece *old = NULL; (old = overlapping(around, storage));)
        remove_whole(old);
    struct pool_piece *piece = add((struct pool_piece){.node.range = storage,
                                                       .around = around,
                                                       .is_storage = true,
                                                       .pool = pool,
                                                       .host = identity_of(host)});
    if (piece && !wordmap_insert(&storages, pool, (uintptr_t)piece))
        give_up("out of memory");
    return piece;
}

void pools_add_storage(uintptr_t pool, struct range storage, const struct block *host)
{
    if (!enter_to_change())
        return;
    add_storage(pool, storage, host);
    pools_start = min_size(pools_start, storage.start);
    pools_end = max_size(pools_end, storage.end);
    leave();
}

void pools_add_lone_block(uintptr_t pool, struct range bytes, const struct block *host,
                          struct event event)
{
    if (bytes.end <= bytes.start || !enter_to_change())
        return;
    struct pool_piece *storage = add_storage(pool, bytes, host);
    if (storage)
        add((struct pool_piece){
            .node.range = bytes,
            .around = storage,
            .block = {bytes.start, bytes.end - bytes.start, .allocation = event, .is_lone = true}});
    leave();
}

static bool object(struct error *error, enum error_kind kind, const char *detail,
                   const struct pool_piece *block)
{
    error->kind = kind;
    error->detail = detail;
    if (block)
        pools_describe(&block->block, error);
    return false;
}

/* An empty block has a byte of the tree only as long as no other wants it. */
static bool allocate(struct pool_piece *storage, struct range bytes, struct event event,
                     struct error *error)
{
    if (!storage || !encloses(storage, bytes))
        return object(error, ERROR_ALLOCATOR_VIOLATION,
                      "the block is outside the storage that DG_POOL_CREATE gave its pool", NULL);
    size_t size = bytes.end - bytes.start;
    struct range range = size ? bytes : byte_at(bytes.start);
    for (struct pool_piece *old = NULL; (old = overlapping(storage, range));) {
        if (!old->block.freed_at && old->block.size > 0)
            return size == 0 || object(error, ERROR_ALLOCATOR_VIOLATION,
                                       "the pool gave out memory that overlaps a live block", old);
        remove_whole(old);
    }
    add((struct pool_piece){
        .node.range = range,
        .around = storage,
        .block = {bytes.start, size, ++serials % POOL_SERIALS, .allocation = event}});
    return true;
}

bool pools_allocate(uintptr_t pool, struct range bytes, const struct block *host,
                    struct event event, struct error *error)
{
    if (!enter_to_change())
        return true;
    /* An empty block may be at the very end. */
    struct pool_piece *storage = storage_of(pool, innermost_at(bytes.start, host));
    bool sound = (!storage && bytes.start == bytes.end) || allocate(storage, bytes, event, error);
    leave();
    return sound;
}

static void mark_freed(struct pool_piece *piece, struct event event, uint64_t now)
{
    remove_insides(piece);
    piece->block.free = event;
    piece->block.freed_at = now;
}

bool pools_free(uintptr_t pool, uintptr_t address, const struct block *host, struct event event,
                struct error *error)
{
    if (!enter_to_change())
        return true;
    struct pool_piece *storage = storage_of(pool, innermost_at(address, host));
    struct pool_piece *piece = storage ? overlapping(storage, byte_at(address)) : NULL;
    bool sound = piece && piece->block.address == address && !piece->block.freed_at;
    if (sound)
        mark_freed(piece, event, sys_microseconds());
    else if (piece && piece->block.address == address)
        object(error, ERROR_DOUBLE_FREE, NULL, piece);
    else
        object(error, ERROR_BAD_FREE, "no block of that pool starts there", piece);
    leave();
    return sound;
}

void pools_reset(uintptr_t pool, struct event event)
{
    if (!enter_to_change())
        return;
    uint64_t now = sys_microseconds();
    /* Ending the pools inside moves the map's items, so each search starts anew. */
    for (size_t used = 0; used != storages.used;) {
        used = storages.used;
        struct wordmap_cursor cursor = wordmap_seek(&storages, pool);
        const struct wordmap_entry *item = NULL;
        while (used == storages.used && (item = wordmap_next(&cursor, pool))) {
            struct pool_piece *storage = (struct pool_piece *)item->value;
            for (struct range_node *node = range_tree_from(storage->inside, 0); node;
                 node = range_tree_from(storage->inside, node->range.end))
                if (!((struct pool_piece *)node)->block.freed_at)
                    mark_freed((struct pool_piece *)node, event, now);
        }
    }
    leave();
}

void pools_destroy(uintptr_t pool)
{
    if (!enter_to_change())
        return;
    for (const struct wordmap_entry *item = NULL; (item = wordmap_find(&storages, pool));)
        remove_whole((struct pool_piece *)item->value);
    leave();
}

bool pools_lock(void)
{
    return enter();
}

void pools_unlock(void)
{
    leave();
}

static void visit_storage(const struct pool_piece *storage, pool_visitor *visit)
{
    const struct pool_piece *top = storage;
    while (top->around)
        top = top->around;
    struct block host;
    heap_peek(top->node.range.start, &host);
    if (top->host && top->host != identity_of(&host))
        return;
    for (const struct range_node *node = range_tree_from(storage->inside, 0); node;
         node = range_tree_from(storage->inside, node->range.end)) {
        const struct pool_piece *piece = (const struct pool_piece *)node;
        if (!piece->block.freed_at && !piece->inside && piece->block.size > 0)
            visit(&piece->block, &host);
    }
}

void pools_visit(pool_visitor *visit)
{
    for (const struct wordmap_entry *item = NULL; (item = wordmap_after(&storages, item));)
        visit_storage((const struct pool_piece *)item->value, visit);
}

static uint64_t mark_of(const struct block *block)
{
    return (uint64_t)block->counter + 1;
}

void kept_add(const struct block *block)
{
    if (!enter_to_change())
        return;
    struct wordmap_entry *item = wordmap_find(&kept, ~block->address);
    if (item)
        wordmap_store(item, mark_of(block));
    else if (!wordmap_add(&kept, ~block->address, mark_of(block)))
        give_up("out of memory");
    leave();
}

bool kept_on_purpose(const struct block *block)
{
    return wordmap_get(&kept, ~block->address) == mark_of(block);
}

/* Later fork handlers may make checked calls, which must not wait for the lock. */
static __thread bool entered_for_fork;

static void prepare_fork(void)
{
    entered_for_fork = enter();
}

static void resume_after_fork(bool in_child)
{
    (void)in_child;
    if (entered_for_fork)
        leave();
}

const struct fork_hooks pools_fork = {.prepare = prepare_fork, .resume = resume_after_fork};
