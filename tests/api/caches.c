/* Threads make small blocks and kill each other's, twice over, while one compacts. With depth=0
 * that all goes through their caches. Each block is killed once, and no handle comes back. */
#include "api/pattern.h"

#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#define THREADS 3
#define SLOTS 200
#define STEPS 40000
#define WAVES 2

static _Atomic uint64_t slots[SLOTS];
static atomic_long kills;

static void kill_and_count(dg_handle h)
{
    const uint64_t *mark = dg_pin(h);
    assert(!mark || *mark == h.bits);
    dg_unpin(mark ? h : DG_NONE);
    atomic_fetch_add_explicit(&kills, dg_kill(h), memory_order_relaxed);
    assert(!dg_member(h));
}

static void *work(void *argument)
{
    uint64_t seed = (uintptr_t)argument;
    for (size_t step = 0; step < STEPS; step++) {
        _Atomic uint64_t *slot = &slots[random_below(&seed, SLOTS)];
        dg_handle h = dg_new(sizeof h * (1 + random_below(&seed, 4)));
        uint64_t *mark = dg_pin(h);
        assert(*mark == 0);
        *mark = h.bits;
        dg_unpin(h);
        kill_and_count((dg_handle){slots[0]});
        kill_and_count((dg_handle){atomic_exchange(slot, h.bits)});
        if (step % 4000 == 0)
            dg_compact();
    }
    return NULL;
}

/* One thread reuses one entry, until its counter is used up. */
static void exhaust_counters(void)
{
    dg_handle first = dg_new(1);
    dg_kill(first);
    for (size_t i = 0; i < 70000; i++) {
        dg_handle h = dg_new(1);
        assert(dg_member(h) && !dg_member(first) && dg_kill(h));
    }
}

int main(void)
{
    for (uintptr_t wave = 0; wave < WAVES; wave++) {
        pthread_t threads[THREADS];
        for (uintptr_t i = 0; i < THREADS; i++)
            if (pthread_create(&threads[i], NULL, work, (void *)(wave * THREADS + i)) != 0)
                abort();
        for (size_t i = 0; i < THREADS; i++)
            pthread_join(threads[i], NULL);
    }
    for (size_t i = 0; i < SLOTS; i++)
        kill_and_count((dg_handle){slots[i]});
    assert(kills == (long)WAVES * THREADS * STEPS && !dg_next(DG_NONE).bits);
    exhaust_counters();
    return 0;
}
