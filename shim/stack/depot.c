#include "stack/depot.h"

#include "base/array.h"
#include "base/fork_steps.h"
#include "base/notice.h"

#include <string.h>

#define BUDGET (512 * MIB)
#define PARCEL_SIZE (16 * KIB)

struct depot_record {
    stack_id id;
    uint16_t depth;
    site_id sites[];
};

static struct {
    struct wordmap by_hash;
    struct array by_id;
    struct lock lock;
    stack_id count;
    struct range parcel;
    size_t bytes;
} depot;

static struct depot_record *record_of(stack_id stack)
{
    return *(struct depot_record **)array_at(&depot.by_id, stack, sizeof(struct depot_record *));
}

static stack_id find(uint64_t hash, const site_id *sites, size_t depth)
{
    struct wordmap_cursor cursor = wordmap_seek(&depot.by_hash, hash);
    for (const struct wordmap_entry *entry; (entry = wordmap_next(&cursor, hash));) {
        const struct depot_record *record =
            (const struct depot_record *)atomic_load_explicit(&entry->value, memory_order_acquire);
        if (record && record->depth == depth &&
            memcmp(record->sites, sites, depth * sizeof *sites) == 0)
            return record->id;
    }
    return STACK_NONE;
}

static struct depot_record *carve(size_t size)
{
    if (depot.parcel.end - depot.parcel.start < size) {
        char *parcel = depot.bytes < BUDGET ? meta_alloc(PARCEL_SIZE) : NULL;
        if (!parcel)
            return NULL;
        depot.parcel = (struct range){(uintptr_t)parcel, (uintptr_t)parcel + PARCEL_SIZE};
        depot.bytes += PARCEL_SIZE;
    }
    depot.parcel.start += size;
    return (struct depot_record *)(depot.parcel.start - size);
}

static stack_id add(uint64_t hash, const site_id *sites, size_t depth)
{
    stack_id id = depot.count + 1;
    struct depot_record **place =
        id >> STACK_ID_BITS ? NULL : array_make(&depot.by_id, id, sizeof(void *));
    struct depot_record *record = place ? carve(sizeof *record + depth * sizeof *sites) : NULL;
    if (!record)
        return STACK_NONE;
    record->id = id;
    record->depth = (uint16_t)depth;
    memcpy(record->sites, sites, depth * sizeof *sites);
    *place = record;
    depot.count = id;
    wordmap_add(&depot.by_hash, hash, (uintptr_t)record);
    return id;
}

stack_id depot_intern(const site_id *sites, size_t depth)
{
    if (depth == 0)
        return STACK_NONE;
    uint64_t hash = depth;
    for (size_t i = 0; i < depth; i++)
        hash = hash_step(hash, sites[i]);
    hash |= 1;

    stack_id stack = find(hash, sites, depth);
    if (LIKELY(stack != STACK_NONE) || !lock_acquire_or_give_up(&depot.lock))
        return stack;
    stack = find(hash, sites, depth);
    if (stack == STACK_NONE)
        stack = add(hash, sites, depth);
    lock_release(&depot.lock);
    if (stack == STACK_NONE)
        WARN_ONCE("no memory for more stacks, so new ones will be missing from reports and share "
                  "their fences; "
                  "a lower depth option needs less");
    return stack;
}

size_t stack_depth(stack_id stack)
{
    return stack == STACK_NONE ? 0 : record_of(stack)->depth;
}

struct stack_frame stack_frame_at(stack_id stack, size_t index)
{
    return site_frame(record_of(stack)->sites[index]);
}

enum stack_end stack_ending(stack_id stack)
{
    size_t depth = stack_depth(stack);
    return depth ? site_ending(record_of(stack)->sites[depth - 1]) : STACK_WHOLE;
}

const struct fork_hooks depot_fork = {.lock = &depot.lock};
