/* Threads pin, kill, resize, assign and compact the same blocks at once. Every write is made under
 * a pin, so ThreadSanitizer finds a race if a block ever moves or dies beneath one. */
#include "api/pattern.h"

#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#define THREADS 4
#define SLOTS 64
#define STEPS 15000

DG_HANDLE(record_handle, struct record);
struct record {
    long visits[THREADS], checks[THREADS];
    record_handle link;
};
DG_TYPE(record_handle, DG_ARRAY_FIELD(visits), DG_ARRAY_FIELD(checks), DG_HANDLE_FIELD(link));

static _Atomic uint64_t slots[SLOTS];
static atomic_long pins, kills;
static dg_zone zones[3], counted;

/* A memo of a stack is read without a lock on purpose, and dropped if its version has changed. */
/* NOLINTBEGIN(bugprone-reserved-identifier): the sanitizer's name */
__attribute__((visibility("default"))) const char *__tsan_default_suppressions(void);
const char *__tsan_default_suppressions(void)
{
    return "race:memo_recall";
}
/* NOLINTEND(bugprone-reserved-identifier) */

static void visit(dg_handle h, size_t self, uint64_t *seed)
{
    struct record *record = dg_pin(h);
    if (!record)
        return;
    record->visits[self]++;
    if (random_below(seed, 16) == 0)
        sched_yield();
    assert(record == DG_PTR(struct record, h) && record->checks[self] + 1 == record->visits[self]);
    record->checks[self]++;
    if (dg_type_name(h) && random_below(seed, 4) == 0)
        DG_ASSIGN(record->link, DG_MAKE(record_handle, counted));
    dg_unpin(h);
    atomic_fetch_add_explicit(&pins, 1, memory_order_relaxed);
}

static dg_handle make(uint64_t *seed)
{
    size_t choice = random_below(seed, 6);
    return choice < 3 ? DG_MAKE(record_handle, zones[choice]).any : dg_new(sizeof(struct record));
}

static void *work(void *argument)
{
    size_t self = (size_t)argument;
    uint64_t seed = self;
    for (size_t step = 0; step < STEPS; step++) {
        _Atomic uint64_t *slot = &slots[random_below(&seed, SLOTS)];
        dg_handle h = {atomic_load_explicit(slot, memory_order_relaxed)};
        size_t choice = random_below(&seed, 200);
        if (choice < 150) {
            visit(h, self, &seed);
        } else if (choice < 185) {
            h.bits = atomic_exchange_explicit(slot, make(&seed).bits, memory_order_relaxed);
            atomic_fetch_add_explicit(&kills, dg_kill(h), memory_order_relaxed);
            assert(!dg_member(h) && !dg_pin(h));
        } else if (choice < 198) {
            dg_resize(h, sizeof(struct record) * (1 + random_below(&seed, 4)));
        } else if (choice < 199) {
            dg_compact();
        } else {
            dg_zone_reset(zones[random_below(&seed, 3)]);
        }
    }
    return NULL;
}

int main(void)
{
    const size_t storage = (size_t)1 << 20;
    counted = dg_zone_new(DG_HEAP, DG_MOVABLE | DG_COUNTED | DG_SILENT);
    zones[0] = dg_zone_new(counted, DG_MOVABLE);
    zones[1] = dg_zone_over(counted, DG_MOVABLE, DG_BUDDY, NULL, storage);
    zones[2] = dg_zone_over(counted, DG_MOVABLE, DG_BOUNDARY_TAG, NULL, storage);
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        if (pthread_create(&threads[i], NULL, work, (void *)i) != 0)
            abort();
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    for (size_t i = 0; i < SLOTS; i++)
        dg_kill((dg_handle){slots[i]});
    assert(pins > STEPS && kills > STEPS / 10 && !dg_next(DG_NONE).bits);
    return 0;
}
