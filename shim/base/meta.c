#include "base/meta.h"

#include "base/lock.h"

#include <string.h>

#define FIRST_CHUNK (256 * KIB)
#define DISCARD_SIZE (32 * KIB)
#define MAX_CHUNKS 512
#define STEPS_PER_DOUBLING 4
#define SIZE_CLASSES (64 * STEPS_PER_DOUBLING)

struct free_record {
    struct free_record *next;
};

static struct {
    struct lock lock;
    struct free_record *free[SIZE_CLASSES];
    struct range spare; /* small records come off its start, whole pages off its end */
    struct range chunks[MAX_CHUNKS];
    _Atomic size_t chunk_count;
    size_t total;
} meta;

/* Rounds *size up to its class. */
static unsigned classify(size_t *size)
{
    size_t unit = *size >= page_size() ? page_size() : CACHE_LINE;
    size_t wanted = align_up(max_size(*size, 1), unit);
    *size = align_up(wanted, ((size_t)1 << floor_log2(wanted)) / STEPS_PER_DOUBLING);
    unsigned order = floor_log2(*size);
    size_t step = ((size_t)1 << order) / STEPS_PER_DOUBLING;
    return order * STEPS_PER_DOUBLING + (unsigned)(*size / step % STEPS_PER_DOUBLING);
}

static bool add_chunk(size_t needed)
{
    if (meta.chunk_count == MAX_CHUNKS)
        return false;
    needed = align_up(needed, page_size());
    size_t size = needed + align_up(max_size(FIRST_CHUNK, meta.total / 4), page_size());
    char *chunk = memory_map(size);
    if (!chunk) {
        size = needed;
        chunk = memory_map(size);
    }
    if (!chunk)
        return false;
    meta.spare = (struct range){(uintptr_t)chunk, (uintptr_t)chunk + size};
    meta.chunks[meta.chunk_count] = meta.spare;
    meta.chunk_count++;
    meta.total += size;
    return true;
}

static void *carve(size_t size)
{
    if (meta.spare.end - meta.spare.start < size && !add_chunk(size))
        return NULL;
    if (size >= page_size()) {
        meta.spare.end -= size;
        return (void *)meta.spare.end;
    }
    meta.spare.start += size;
    return (void *)(meta.spare.start - size);
}

void *meta_alloc(size_t size)
{
    if (size > PTRDIFF_MAX / 2)
        return NULL;
    unsigned class = classify(&size);
    lock_acquire(&meta.lock);
    struct free_record *record = meta.free[class];
    if (record) {
        meta.free[class] = record->next;
        record->next = NULL;
    } else {
        record = carve(size);
    }
    lock_release(&meta.lock);
    return record;
}

void meta_free(void *record, size_t size)
{
    if (!record)
        return;
    unsigned class = classify(&size);
    if (size >= max_size(DISCARD_SIZE, page_size()))
        memory_discard((uintptr_t)record, size);
    else
        memset(record, 0, size);
    struct free_record *freed = record;
    lock_acquire(&meta.lock);
    freed->next = meta.free[class];
    meta.free[class] = freed;
    lock_release(&meta.lock);
}

void meta_keep_in_hand(size_t size)
{
    lock_acquire(&meta.lock);
    while (meta.spare.end - meta.spare.start < size && !add_chunk(size))
        size /= 2;
    lock_release(&meta.lock);
}

bool meta_chunk(size_t index, struct range *chunk)
{
    if (index >= meta.chunk_count)
        return false;
    *chunk = meta.chunks[index];
    return true;
}

const struct fork_hooks meta_fork = {.lock = &meta.lock};
