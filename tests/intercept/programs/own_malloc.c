/* A program whose malloc is its own. */
#include "support/scenario.h"

static _Alignas(16) char pool[16 * MIB];
static size_t used;

void *malloc(size_t size)
{
    used += (size + 16) / 16 * 16;
    return pool + sizeof pool - used;
}

void *calloc(size_t count, size_t size)
{
    return malloc(count * size);
}

void *realloc(void *block, size_t size)
{
    void *moved = malloc(size);
    size_t room = block ? (size_t)(pool + sizeof pool - (char *)block) : 0;
    return block ? memmove(moved, block, size < room ? size : room) : moved;
}

void free(void *block UNUSED)
{
}

SCENARIO(copies_a_string)
{
    char *copy = strdup("from the pool");
    CHECK(copy >= pool && copy < pool + sizeof pool);
    puts(copy);
}
