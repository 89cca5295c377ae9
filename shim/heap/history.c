#include "heap/history.h"

#include "base/meta.h"
#include "base/settings.h"
#include "heap/usage.h"

#include <string.h>
#include <sys/queue.h>

#define CHUNK_SIZE (8 * KIB)
#define BYTES_PER_LIVE_BLOCK 12
#define LONGEST_NUMBER 10
#define LONGEST_RECORD ((HISTORY_FIELDS + 1) * LONGEST_NUMBER)

/* A record is a mask of the fields that differ from the record before, then their differences,
 * all as base-128 numbers. The fields that change most come first, to keep the mask short. */
enum field {
    ADDRESS,
    SLOT,
    COUNTER,
    TIME,
    SIZE,
    ALLOCATION_STACK,
    FREE_STACK,
    CALLS,
    ALLOCATION_THREAD,
    FREE_THREAD,
    FIELD_COUNT
};

_Static_assert(FIELD_COUNT == HISTORY_FIELDS, "a cursor remembers every field");

struct history_chunk {
    TAILQ_ENTRY(history_chunk) link;
    bool is_open;
    _Atomic size_t used;
    uint8_t bytes[];
};

#define CHUNK_CAPACITY (CHUNK_SIZE - sizeof(struct history_chunk))

/* Newest first. */
static struct chunk_log {
    TAILQ_HEAD(chunk_queue, history_chunk) chunks;
    size_t bytes;
} logs[HISTORY_LOG_COUNT];

struct lock history_lock;
static atomic_bool has_forgotten;
static _Atomic size_t allowance;

void history_allow_for(size_t live_blocks)
{
    if (live_blocks * BYTES_PER_LIVE_BLOCK > allowance)
        allowance = live_blocks * BYTES_PER_LIVE_BLOCK;
}

bool history_has_forgotten(void)
{
    return has_forgotten;
}

static struct history_chunk *take_oldest(struct chunk_log *log)
{
    struct history_chunk *chunk = NULL;
    TAILQ_FOREACH_REVERSE (chunk, &log->chunks, chunk_queue, link)
        if (!chunk->is_open)
            break;
    if (chunk)
        TAILQ_REMOVE(&log->chunks, chunk, link);
    has_forgotten = true;
    return chunk;
}

static void start_chunk(struct history_cursor *position, struct chunk_log *log)
{
    lock_acquire(&history_lock);
    if (log->bytes == 0)
        TAILQ_INIT(&log->chunks);
    if (position->chunk) {
        /* A chunk is as old as its last record. */
        position->chunk->is_open = false;
        TAILQ_REMOVE(&log->chunks, position->chunk, link);
        TAILQ_INSERT_HEAD(&log->chunks, position->chunk, link);
    }
    size_t budget = max_size((size_t)settings()->history * MIB, allowance);
    struct history_chunk *chunk = log->bytes < budget ? meta_alloc(CHUNK_SIZE) : NULL;
    if (chunk) {
        log->bytes += CHUNK_SIZE;
        usage_add_memory(CHUNK_SIZE);
    } else {
        chunk = take_oldest(log);
    }
    if (chunk) {
        chunk->is_open = true;
        chunk->used = 0;
        TAILQ_INSERT_HEAD(&log->chunks, chunk, link);
    }
    *position = (struct history_cursor){.chunk = chunk};
    lock_release(&history_lock);
}

static uint8_t *put_number(uint8_t *cursor, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        *cursor++ = (uint8_t)(number | 0x80);
    *cursor++ = (uint8_t)number;
    return cursor;
}

static uint64_t get_number(const uint8_t **cursor)
{
    uint64_t number = 0;
    for (unsigned shift = 0;; shift += 7) {
        uint8_t byte = *(*cursor)++;
        number |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return number;
    }
}

void history_add(struct history_writer *writer, enum history_log log, const struct block *block)
{
    struct history_cursor *position = &writer->cursors[log];
    if (!position->chunk || position->chunk->used + LONGEST_RECORD > CHUNK_CAPACITY)
        start_chunk(position, &logs[log]);
    if (!position->chunk)
        return;

    const uint64_t fields[FIELD_COUNT] = {
        [ADDRESS] = block->address,
        [SLOT] = block->b,
        [COUNTER] = block->counter,
        [TIME] = block->freed_at,
        [SIZE] = block->size,
        [ALLOCATION_STACK] = block->allocation.stack,
        [FREE_STACK] = block->free.stack,
        [CALLS] = block->free.call << ALLOCATING_CALL_BITS | block->allocation.call,
        [ALLOCATION_THREAD] = block->allocation.thread,
        [FREE_THREAD] = block->free.thread,
    };
    unsigned changed = 0;
    for (unsigned field = 0; field < FIELD_COUNT; field++)
        changed |= (unsigned)(fields[field] != position->previous[field]) << field;

    uint8_t *cursor = put_number(position->chunk->bytes + position->chunk->used, changed);
    for (; changed; changed &= changed - 1) {
        unsigned field = (unsigned)__builtin_ctz(changed);
        uint64_t difference = fields[field] - position->previous[field];
        cursor = put_number(cursor, difference << 1 ^ -(difference >> 63));
        position->previous[field] = fields[field];
    }
    atomic_store_explicit(&position->chunk->used, (size_t)(cursor - position->chunk->bytes),
                          memory_order_release);
}

static struct block block_of(const uint64_t fields[FIELD_COUNT])
{
    return (struct block){
        .state = BLOCK_FREED,
        .guarded = true,
        .address = fields[ADDRESS],
        .size = fields[SIZE],
        .b = fields[SLOT],
        .counter = (uint32_t)fields[COUNTER],
        .allocation = {.stack = fields[ALLOCATION_STACK],
                       .thread = fields[ALLOCATION_THREAD],
                       .call = fields[CALLS] % (1 << ALLOCATING_CALL_BITS)},
        .free = {.stack = fields[FREE_STACK],
                 .thread = fields[FREE_THREAD],
                 .call = fields[CALLS] >> ALLOCATING_CALL_BITS},
        .freed_at = fields[TIME],
    };
}

static bool search(const struct history_chunk *chunk, uintptr_t address, struct block *block)
{
    uint64_t fields[FIELD_COUNT] = {0};
    const uint8_t *end = chunk->bytes + chunk->used;
    for (const uint8_t *cursor = chunk->bytes; cursor < end;) {
        for (uint64_t changed = get_number(&cursor); changed; changed &= changed - 1) {
            uint64_t coded = get_number(&cursor);
            fields[__builtin_ctzll(changed)] += coded >> 1 ^ -(coded & 1);
        }
        uintptr_t start = fields[ADDRESS];
        struct range pages = {align_down(start, page_size()),
                              align_up(start + fields[SIZE] + 1, page_size())};
        if (range_contains(pages, address)) {
            *block = block_of(fields);
            return true;
        }
    }
    return false;
}

bool history_find(uintptr_t address, struct block *block)
{
    if (!lock_acquire_or_give_up(&history_lock))
        return false;
    /* Both logs side by side, since a dangling pointer is most often a recent one. */
    const struct history_chunk *common = TAILQ_FIRST(&logs[HISTORY_COMMON].chunks);
    const struct history_chunk *rare = TAILQ_FIRST(&logs[HISTORY_RARE].chunks);
    bool found = false;
    while (!found && (common || rare)) {
        found =
            (common && search(common, address, block)) || (rare && search(rare, address, block));
        common = common ? TAILQ_NEXT(common, link) : NULL;
        rare = rare ? TAILQ_NEXT(rare, link) : NULL;
    }
    lock_release(&history_lock);
    return found;
}
