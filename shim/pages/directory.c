#include "pages/directory.h"

#include "base/meta.h"

#include <stdatomic.h>

/* An entry is 0, an extent, or a node with this tag plus its count of entries in the top bits. */
#define NODE_TAG ((uintptr_t)1)
#define COUNT_SHIFT 48
#define ONE_MORE ((uintptr_t)1 << COUNT_SHIFT)

struct directory_node {
    _Atomic uintptr_t entries[DIRECTORY_FANOUT];
};

static struct directory_node *node_of(uintptr_t entry)
{
    return (struct directory_node *)(entry % ONE_MORE - NODE_TAG);
}

struct extent *directory_find(const struct directory *directory, uintptr_t address)
{
    uintptr_t granule = address >> directory->granule_shift;
    uintptr_t entry = atomic_load_explicit(&directory->root, memory_order_acquire);
    for (unsigned level = DIRECTORY_LEVELS; (entry & NODE_TAG) && level-- > 0;) {
        size_t index = (granule >> level * DIRECTORY_FANOUT_BITS) % DIRECTORY_FANOUT;
        entry = atomic_load_explicit(&node_of(entry)->entries[index], memory_order_acquire);
    }
    return entry & NODE_TAG ? NULL : (struct extent *)entry;
}

/* Spare nodes are chained by a tagged entry, which a stray reader follows harmlessly. */
static struct directory_node *take_node(struct directory *directory)
{
    struct directory_node *node = directory->spare;
    if (!node)
        return meta_alloc(sizeof *node);
    uintptr_t next = atomic_exchange(&node->entries[0], 0);
    directory->spare = next ? node_of(next) : NULL;
    return node;
}

static void spare_node(struct directory *directory, struct directory_node *node)
{
    node->entries[0] = directory->spare ? (uintptr_t)directory->spare | NODE_TAG : 0;
    directory->spare = node;
}

/* Sets the granules, counted from the start of what *place covers, to value. */
// NOLINTNEXTLINE(misc-no-recursion): DIRECTORY_LEVELS deep
static bool fill(struct directory *directory, _Atomic uintptr_t *place, unsigned level,
                 struct range granules, uintptr_t value)
{
    uintptr_t entry = atomic_load_explicit(place, memory_order_relaxed);
    if (granules.end - granules.start == (size_t)1 << level * DIRECTORY_FANOUT_BITS) {
        atomic_store_explicit(place, value, memory_order_release);
        return true;
    }
    if (entry == 0) {
        struct directory_node *fresh = value ? take_node(directory) : NULL;
        if (!fresh)
            return value == 0;
        entry = (uintptr_t)fresh | NODE_TAG;
    }

    bool done = true;
    struct directory_node *node = node_of(entry);
    size_t span = (size_t)1 << (level - 1) * DIRECTORY_FANOUT_BITS;
    for (uintptr_t start = align_down(granules.start, span); done && start < granules.end;
         start += span) {
        _Atomic uintptr_t *child = &node->entries[start / span];
        struct range part = {max_size(granules.start, start) - start,
                             min_size(granules.end - start, span)};
        entry -= *child ? ONE_MORE : 0;
        done = fill(directory, child, level - 1, part, value);
        entry += *child ? ONE_MORE : 0;
    }
    atomic_store_explicit(place, entry < ONE_MORE ? 0 : entry, memory_order_release);
    if (entry < ONE_MORE)
        spare_node(directory, node);
    return done;
}

static bool set(struct directory *directory, struct range range, uintptr_t value)
{
    struct range granules = {range.start >> directory->granule_shift,
                             ((range.end - 1) >> directory->granule_shift) + 1};
    return fill(directory, &directory->root, DIRECTORY_LEVELS, granules, value);
}

bool directory_add(struct directory *directory, struct extent *extent)
{
    if (set(directory, extent->range, (uintptr_t)extent))
        return true;
    directory_remove(directory, extent);
    return false;
}

void directory_remove(struct directory *directory, const struct extent *extent)
{
    set(directory, extent->range, 0);
}
