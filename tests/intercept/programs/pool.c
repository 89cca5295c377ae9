/* A malloc that takes one large block from the next, and shares it out. */
#include "support/scenario.h"

void *__libc_malloc(size_t size); // NOLINT(bugprone-reserved-identifier): glibc's name

void *malloc(size_t size)
{
    static char *next;
    char *block = next ? next : __libc_malloc(16 * MIB);
    next = block + (size + 16) / 16 * 16;
    return block;
}

void free(void *block UNUSED)
{
}

SCENARIO(allocates)
{
    churn(3);
}
