/* A pool of the program's own, and what can be done wrong with it. It links to no library. */
#include <dangle/pool.h>
#include <stdlib.h>
#include <string.h>

#define SLOT 32
#define SLOTS 8

struct pool {
    char *storage;
    size_t used;
};

static char *take(struct pool *pool, size_t size)
{
    char *block = pool->storage + SLOT * pool->used++;
    DG_POOL_ALLOC(pool, block, size);
    return block;
}

static void give(struct pool *pool, char *block)
{
    DG_POOL_FREE(pool, block);
}

static __attribute__((noinline)) void abandon_blocks(int keep)
{
    for (int i = 0; i < 10; i++) {
        char **holder = (char **)malloc(24);
        *holder = (char *)malloc(40);
        DG_NOT_A_LEAK(keep ? holder + 1 : NULL);
    }
} // NOLINT(clang-analyzer-unix.Malloc): under test

int main(int argc, char **argv)
{
    const char *mistake = argc > 1 ? argv[1] : "";
    static char storage[SLOT * SLOTS];
    struct pool pool = {storage, 0};
    DG_POOL_CREATE(&pool, storage, sizeof storage);
    memset(storage, 0, sizeof storage);
    char *first = take(&pool, 20);
    char *second = take(&pool, SLOT);
    memset(first, 1, strcmp(mistake, "overflow") == 0 ? 21 : 20);
    give(&pool, first);
    if (strcmp(mistake, "reset") == 0)
        DG_POOL_RESET(&pool);
    memset(strcmp(mistake, "freed") == 0 ? first : second, 2, 8);
    if (strcmp(mistake, "twice") == 0)
        give(&pool, first);
    if (strcmp(mistake, "inside") == 0)
        give(&pool, second + 1);
    if (strcmp(mistake, "outside") == 0)
        take(&pool, sizeof storage);
    pool.used = 0;
    memset(take(&pool, strcmp(mistake, "overlap") == 0 ? SLOT + 1 : SLOT), 3, SLOT);
    DG_POOL_DESTROY(&pool);
    memset(storage, 0, sizeof storage);
    abandon_blocks(strcmp(mistake, "leak") != 0);
    return 0;
}
