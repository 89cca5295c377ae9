/* Boundary tags, so that a freed piece merges with its neighbours in O(1), and free lists by size
 * under two levels of bitmap, so that searching and inserting are O(1) too.
 *
 * Invariants: pieces tile the storage up to top, and all above is free. No two free pieces touch,
 * and none touches top. A free piece is on the list for its size if it has room for the links. */
#include "api/zone/strategy.h"
#include "base/meta.h"

#include <string.h>

#define UNIT _Alignof(max_align_t)
#define COLUMNS_LOG2 4
#define COLUMNS (1U << COLUMNS_LOG2)
#define ROWS 44

struct boundary_piece {
    size_t size_below; /* 0 for the first */
    size_t size : 63;  /* with its tag */
    bool free : 1;
    struct boundary_piece *next, *previous; /* the program's, unless it is free */
};

#define TAG_SIZE offsetof(struct boundary_piece, next)
_Static_assert(TAG_SIZE == UNIT, "whatever is split off has room for a tag");

struct pieces {
    struct range storage;
    uintptr_t top;
    size_t size_below_top;
    uint64_t used_rows;
    uint16_t used_columns[ROWS];
    struct boundary_piece *lists[ROWS * COLUMNS];
};

/* Each power of two is a row, cut into equal columns. */
static size_t list_for(size_t size)
{
    size_t units = size / UNIT;
    if (units < COLUMNS)
        return units;
    unsigned shift = floor_log2(units) - COLUMNS_LOG2;
    return shift * COLUMNS + (units >> shift);
}

static void enlist(struct pieces *all, struct boundary_piece *piece)
{
    if (piece->size < sizeof *piece)
        return;
    size_t list = list_for(piece->size);
    piece->previous = NULL;
    piece->next = all->lists[list];
    if (piece->next)
        piece->next->previous = piece;
    all->lists[list] = piece;
    all->used_columns[list / COLUMNS] |= 1U << list % COLUMNS;
    all->used_rows |= (uint64_t)1 << list / COLUMNS;
}

static void delist(struct pieces *all, const struct boundary_piece *piece)
{
    if (piece->size < sizeof *piece)
        return;
    size_t list = list_for(piece->size);
    if (piece->next)
        piece->next->previous = piece->previous;
    *(piece->previous ? &piece->previous->next : &all->lists[list]) = piece->next;
    if (all->lists[list])
        return;
    all->used_columns[list / COLUMNS] &= ~(1U << list % COLUMNS);
    if (!all->used_columns[list / COLUMNS])
        all->used_rows &= ~((uint64_t)1 << list / COLUMNS);
}

/* The first of its own list may be large enough. Any of a later list is. */
static struct boundary_piece *search(const struct pieces *all, size_t size)
{
    size_t list = list_for(size);
    if (all->lists[list] && all->lists[list]->size >= size)
        return all->lists[list];
    size_t row = list / COLUMNS;
    unsigned columns = all->used_columns[row] & (~1U << list % COLUMNS);
    if (!columns) {
        uint64_t rows = all->used_rows & (~(uint64_t)1 << row);
        if (!rows)
            return NULL;
        row = (size_t)__builtin_ctzl(rows);
        columns = all->used_columns[row];
    }
    return all->lists[row * COLUMNS + (size_t)__builtin_ctz(columns)];
}

/* Makes a piece of the range, unless that is empty. Returns the size of what lies below its end. */
static size_t lay(struct pieces *all, struct range range, size_t size_below, bool free)
{
    if (range.start == range.end)
        return size_below;
    struct boundary_piece *piece = (struct boundary_piece *)range.start;
    piece->size_below = size_below;
    piece->size = range.end - range.start;
    piece->free = free;
    if (free)
        enlist(all, piece);
    return piece->size;
}

static struct range footprint(uintptr_t address, size_t size)
{
    return (struct range){address - TAG_SIZE, address + align_up(size, UNIT)};
}

static void clear(void *context)
{
    struct pieces *all = context;
    struct range storage = all->storage;
    memset(all, 0, sizeof *all);
    all->storage = storage;
    all->top = align_up(storage.start, UNIT);
}

static void *create(struct range storage)
{
    struct pieces *all = meta_alloc(sizeof *all);
    if (all) {
        all->storage = storage;
        clear(all);
    }
    return all;
}

static void destroy(void *context)
{
    meta_free(context, sizeof(struct pieces));
}

static uintptr_t lowest(const void *context, size_t alignment)
{
    const struct pieces *all = context;
    return align_up(all->top + TAG_SIZE, alignment);
}

static void claim(void *context, uintptr_t address, size_t size)
{
    struct pieces *all = context;
    struct range used = footprint(address, size);
    size_t below = lay(all, (struct range){all->top, used.start}, all->size_below_top, true);
    all->size_below_top = lay(all, used, below, false);
    all->top = used.end;
}

static uintptr_t split(struct pieces *all, struct boundary_piece *piece, size_t size,
                       size_t alignment)
{
    delist(all, piece);
    struct range whole = {(uintptr_t)piece, (uintptr_t)piece + piece->size};
    uintptr_t address = align_up(whole.start + TAG_SIZE, alignment);
    struct range used = footprint(address, size);
    size_t below = lay(all, (struct range){whole.start, used.start}, piece->size_below, true);
    below = lay(all, used, below, false);
    ((struct boundary_piece *)whole.end)->size_below =
        lay(all, (struct range){used.end, whole.end}, below, true);
    return address;
}

static void *allocate(void *context, size_t size, size_t alignment)
{
    struct pieces *all = context;
    struct boundary_piece *piece =
        search(all, align_up(size, UNIT) + max_size(alignment, TAG_SIZE));
    if (piece)
        return (void *)split(all, piece, size, alignment);
    uintptr_t address = lowest(all, alignment);
    if (footprint(address, size).end > all->storage.end)
        return NULL;
    claim(all, address, size);
    return (void *)address;
}

static void deallocate(void *context, void *block, size_t size)
{
    struct pieces *all = context;
    struct range freed = footprint((uintptr_t)block, size);
    size_t size_below = ((struct boundary_piece *)freed.start)->size_below;
    const struct boundary_piece *below = (struct boundary_piece *)(freed.start - size_below);
    if (size_below && below->free) {
        delist(all, below);
        freed.start = (uintptr_t)below;
        size_below = below->size_below;
    }
    if (freed.end == all->top) {
        all->top = freed.start;
        all->size_below_top = size_below;
        return;
    }
    const struct boundary_piece *above = (struct boundary_piece *)freed.end;
    if (above->free) {
        delist(all, above);
        freed.end += above->size;
    }
    ((struct boundary_piece *)freed.end)->size_below = lay(all, freed, size_below, true);
}

const struct strategy boundary_strategy = {create, destroy, allocate, deallocate,
                                           clear,  lowest,  claim};
