/* A pool with a bug hands out one block twice. The zone reports allocator-violation. */
#include <dangle.h>

#define SLOTS 8

struct pool {
    double slots[SLOTS];
    size_t used;
};

static void *take(void *context, size_t size, size_t alignment)
{
    struct pool *pool = context;
    if (pool->used == SLOTS || size > sizeof(double) || alignment > sizeof(double))
        return NULL;
    return &pool->slots[pool->used++];
}

/* The bug: it takes for granted that the newest block is the one that comes back. */
static void give(void *context, void *block, size_t size)
{
    struct pool *pool = context;
    (void)block, (void)size;
    pool->used--;
}

int main(void)
{
    static struct pool pool;
    dg_allocator allocator = {take, give, &pool, pool.slots, sizeof pool.slots};
    dg_zone zone = dg_zone_custom(DG_HEAP, 0, &allocator);

    dg_handle first = dg_new_in(zone, sizeof(double), sizeof(double));
    dg_handle second = dg_new_in(zone, sizeof(double), sizeof(double));
    dg_kill(first);
    dg_handle third = dg_new_in(zone, sizeof(double), sizeof(double));

    return DG_PTR(double, second) == DG_PTR(double, third);
}
