/* An arena. Memory comes back from the top, when all of it is free, or by compaction. */
#include "api/zone/strategy.h"
#include "base/meta.h"

struct bump_arena {
    struct range storage;
    uintptr_t top;
    size_t blocks;
};

static void *create(struct range storage)
{
    struct bump_arena *arena = meta_alloc(sizeof *arena);
    if (arena)
        *arena = (struct bump_arena){.storage = storage, .top = storage.start};
    return arena;
}

static void destroy(void *context)
{
    meta_free(context, sizeof(struct bump_arena));
}

static void clear(void *context)
{
    struct bump_arena *arena = context;
    arena->top = arena->storage.start;
    arena->blocks = 0;
}

static uintptr_t lowest(const void *context, size_t alignment)
{
    const struct bump_arena *arena = context;
    return align_up(arena->top, alignment);
}

static void claim(void *context, uintptr_t address, size_t size)
{
    struct bump_arena *arena = context;
    arena->top = address + size;
    arena->blocks++;
}

static void *allocate(void *context, size_t size, size_t alignment)
{
    struct bump_arena *arena = context;
    uintptr_t address = lowest(arena, alignment);
    if (address + size > arena->storage.end)
        return NULL;
    claim(arena, address, size);
    return (void *)address;
}

static void deallocate(void *context, void *block, size_t size)
{
    struct bump_arena *arena = context;
    if (--arena->blocks == 0)
        clear(arena);
    else if ((uintptr_t)block + size == arena->top)
        arena->top = (uintptr_t)block;
}

const struct strategy bump_strategy = {create, destroy, allocate, deallocate, clear, lowest, claim};
