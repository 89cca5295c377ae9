/* The heap, the stack depot, the handle table and the checks of calls under ThreadSanitizer, which
 * keeps its own malloc. So they are linked in and called directly. The thread stopper cannot run
 * here: its signal would reach the sanitizer's own thread.  "races race" adds a race, to show that
 * one is seen. */
#include "elf/lookup.h"
#include "heap/heap.h"
#include "intercept/calls/buffers.h"
#include "pages/region.h"

#include <dangle.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#define WORKERS 3
#define GENERATIONS 2
#define STEPS 1500
#define BLOCKS 48
#define REGION_SIZE (8192 * MIB)

#define CHECK(condition)                                                                           \
    ((condition) ? (void)0 : (fprintf(stderr, "line %d failed\n", __LINE__), abort()))

static void *_Atomic shared_blocks[BLOCKS];
static _Atomic uint64_t shared_handles[BLOCKS];
static volatile unsigned unprotected;
static bool has_race;

/* The table of these must not be empty, and the others would go past the sanitizer. */
DECLARE_GLIBC(getpid);

/* The sanitizer's shadow lies where the regions usually do. The kernel fills a hole from the top.
 */
void lay_out_in_a_hole(void) __asm__("__wrap_regions_lay_out");
void lay_out_in_a_hole(void)
{
    size_t size = (REGION_COUNT + 1) * REGION_SIZE;
    void *hole = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    CHECK(hole != MAP_FAILED && munmap(hole, size) == 0);
    uintptr_t start = align_up((uintptr_t)hole, 512 * MIB);
    for (unsigned id = 0; id < REGION_COUNT; id++, start += REGION_SIZE)
        regions[id] = (struct region){{start, start}, .next = start, .limit = start + REGION_SIZE};
}

static size_t below(uint64_t *random, size_t limit)
{
    *random = *random * 6364136223846793005U + 1442695040888963407U;
    return (size_t)(*random >> 33) % limit;
}

static NOINLINE void release(void *block)
{
    if (block)
        heap_free(block, claim_of(CALL_FREE), &CALLER_FRAME());
}

static NOINLINE void *renew(void *old, size_t size)
{
    void *block = old ? heap_reallocate(old, size, &CALLER_FRAME())
                      : heap_allocate(size, 0, CALL_MALLOC, &CALLER_FRAME());
    CHECK(block && heap_usable_size(block, &CALLER_FRAME()) == size);
    buffer_check(&(struct checked_call){.name = "read"}, (uword)block, size, ACCESS_WRITE);
    return memset(block, 'x', size);
}

static void use_handles(uint64_t *random)
{
    dg_handle made = dg_new(1 + below(random, 200));
    dg_handle seen = {shared_handles[below(random, BLOCKS)]};
    if (dg_pin(seen))
        dg_unpin(seen);
    dg_kill((dg_handle){atomic_exchange(&shared_handles[below(random, BLOCKS)], made.bits)});
}

static void *work(void *seed)
{
    heap_start_thread();
    uint64_t random = (uintptr_t)seed;
    void *blocks[BLOCKS] = {0};
    if (has_race)
        unprotected++;
    for (int step = 0; step < STEPS; step++) {
        void **place = &blocks[below(&random, BLOCKS)];
        size_t choice = below(&random, 400);
        if (choice == 0) {
            heap_trim();
        } else if (choice < 100) {
            *place = atomic_exchange(&shared_blocks[below(&random, BLOCKS)], *place);
        } else if (choice < 180) {
            release(*place);
            *place = NULL;
        } else if (choice < 220) {
            use_handles(&random);
        } else {
            *place = renew(*place, 1 + below(&random, choice % 40 ? 300 : 40000));
        }
    }
    for (size_t i = 0; i < BLOCKS; i++)
        release(blocks[i]);
    return NULL;
}

int main(int argc, char **argv)
{
    (void)argv;
    has_race = argc > 1;
    /* First, or the table of handles could take the hole. */
    dg_kill(dg_new(1));
    pthread_t threads[WORKERS];
    for (uintptr_t generation = 0; generation < GENERATIONS; generation++) {
        for (uintptr_t i = 0; i < WORKERS; i++)
            CHECK(pthread_create(&threads[i], NULL, work, (void *)(generation * WORKERS + i)) == 0);
        for (size_t i = 0; i < WORKERS; i++)
            pthread_join(threads[i], NULL);
    }
    heap_check_all();
    puts("done");
    return 0;
}
