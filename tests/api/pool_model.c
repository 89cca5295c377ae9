/* The checked macros on a pool's blocks, against a model. It runs under dangle. */
#include "api/pattern.h"

#include <assert.h>
#include <stdlib.h>

#define SLOTS 300
#define SLOT ((size_t)16)

static size_t errors;

static dg_action count(const dg_error *error, void *context)
{
    (void)error;
    (void)context;
    errors++;
    return DG_CONTINUE;
}

static bool passes(const char *p)
{
    size_t before = errors;
    (void)DG_CHECK(p);
    return errors == before;
}

static void follow_the_model(char *storage)
{
    static dg_ref present[SLOTS], former[SLOTS];
    static bool live[SLOTS];
    uint64_t seed = 1;
    for (size_t step = 0; step < 20000; step++) {
        size_t slot = random_below(&seed, SLOTS);
        char *block = storage + slot * SLOT;
        assert(passes(block + SLOT - 1) == (live[slot] || !present[slot].address));
        assert(!present[slot].address || dg_ref_alive(present[slot]) == live[slot]);
        assert(!former[slot].address || !dg_ref_alive(former[slot]));
        if (live[slot]) {
            DG_POOL_FREE(storage, block);
        } else {
            DG_POOL_ALLOC(storage, block, SLOT);
            former[slot] = present[slot];
            present[slot] = dg_ref_of(block + 1);
        }
        live[slot] = !live[slot];
    }
}

static void nest(char *storage)
{
    static const char inner;
    DG_POOL_RESET(storage);
    DG_POOL_ALLOC(storage, storage, 100);
    dg_ref outside = dg_ref_of(storage);
    DG_POOL_CREATE(&inner, storage, 100);
    DG_POOL_ALLOC(&inner, storage, 10);
    DG_POOL_ALLOC(&inner, storage + 10, 10);
    dg_ref inside = dg_ref_of(storage + 10);
    DG_POOL_FREE(&inner, storage);
    assert(!passes(storage) && dg_ref_alive(outside) && DG_REF(char, inside) == storage + 10);
    DG_POOL_FREE(storage, storage);
    assert(!dg_ref_alive(outside) && DG_REF(char, inside) != storage + 10);
}

int main(void)
{
    char *storage = malloc(SLOTS * SLOT);
    dg_on_error(count, NULL);
    DG_POOL_CREATE(storage, storage, SLOTS * SLOT);
    follow_the_model(storage);
    nest(storage);
    DG_POOL_ALLOC(storage, storage, 1);
    dg_ref last = dg_ref_of(storage);
    free(storage);
    return dg_ref_alive(last);
}
