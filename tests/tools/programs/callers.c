/* Bugs whose culprit is not the innermost frame. */
#include <stdlib.h>
#include <string.h>

#define APART __attribute__((noinline))

void *volatile kept;

APART void *obtain(size_t size)
{
    void *block = malloc(size);
    if (!block)
        abort();
    return block;
}

APART void leak_much(void)
{
    for (int i = 0; i < 100; i++)
        kept = obtain(1000);
    kept = NULL;
}

APART void leak_little(int with_more)
{
    kept = obtain(8);
    if (with_more)
        leak_much();
    kept = NULL;
}

APART void drop_last(int *count)
{
    free(count);
}

APART void drop_other(int *count)
{
    kept = NULL;
    free(count);
}

APART void release(int *count)
{
    if (--*count == 0)
        drop_last(count);
}

APART void release_either(int *count)
{
    if (*count == 1)
        drop_last(count);
    else
        drop_other(count);
}

int main(int argc, char **argv)
{
    if (argc > 1 && strncmp(argv[1], "leak", strlen("leak")) == 0) {
        leak_little(strcmp(argv[1], "leak_more") == 0);
        return 0;
    }
    int *volatile count = obtain(sizeof *count);
    *count = 1;
    if (argc > 1)
        release_either(count);
    else
        release(count);
    return *count;
}
