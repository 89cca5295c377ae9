/* stress SEED [bug]: threads allocate, hand blocks over, fork, take signals, load a library, start
 * threads and look for leaks, in an order that the seed decides. Linked to libdangle.so. */
#include <dangle.h>
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define WORKERS 3
#define STEPS 1200
#define OWN_BLOCKS 64
#define SHARED_BLOCKS 32

#define CHECK(condition)                                                                           \
    ((condition) ? (void)0                                                                         \
                 : (fprintf(stderr, "line %d failed: %s\n", __LINE__, #condition), _exit(1)))

/* Its bytes all equal the low byte of its size. */
struct block {
    size_t size;
    unsigned char bytes[];
};

struct worker {
    uint64_t random;
    pthread_t thread;
    struct block *blocks[OWN_BLOCKS];
};

static struct worker workers[WORKERS];
static struct block *_Atomic shared[SHARED_BLOCKS];
static pthread_barrier_t together;
static atomic_uint signals_handled;

static pthread_mutex_t ledger = PTHREAD_MUTEX_INITIALIZER;
static long static_total;
static long *heap_total;

static size_t below(struct worker *worker, size_t limit)
{
    worker->random = worker->random * 6364136223846793005U + 1442695040888963407U;
    return (size_t)(worker->random >> 33) % limit;
}

static size_t any_size(struct worker *worker)
{
    size_t most = below(worker, 30) ? 400 : below(worker, 4) ? 20000 : 200000;
    return below(worker, most);
}

static struct block *fill(struct block *block, size_t size)
{
    CHECK(block);
    block->size = size;
    memset(block->bytes, (unsigned char)size, size);
    return block;
}

static struct block *checked(struct block *block)
{
    for (size_t i = 0; block && i < block->size; i += 1 + i / 8)
        CHECK(block->bytes[i] == (unsigned char)block->size);
    return block;
}

static void replace(struct worker *worker, struct block **place)
{
    size_t size = any_size(worker);
    size_t whole = sizeof **place + size;
    size_t way = below(worker, 4);
    if (way == 0) {
        struct block *moved = realloc(checked(*place), whole);
        // NOLINTBEGIN(clang-analyzer-core.UndefinedBinaryOperatorResult): realloc keeps it
        CHECK(moved && (!*place || moved->size == 0 || size == 0 ||
                        moved->bytes[0] == (unsigned char)moved->size));
        // NOLINTEND(clang-analyzer-core.UndefinedBinaryOperatorResult)
        *place = fill(moved, size);
        return;
    }
    free(checked(*place));
    *place = fill(way == 1   ? malloc(whole)
                  : way == 2 ? calloc(1, whole)
                             : aligned_alloc(64, (whole + 63) / 64 * 64),
                  size);
}

static void allocate(struct worker *worker)
{
    struct block **place = &worker->blocks[below(worker, OWN_BLOCKS)];
    replace(worker, place);
    if (below(worker, 4) == 0)
        *place = atomic_exchange(&shared[below(worker, SHARED_BLOCKS)], *place);
    pthread_mutex_lock(&ledger);
    static_total++;
    ++*heap_total;
    pthread_mutex_unlock(&ledger);
}

static void fork_and_check(struct worker *worker)
{
    pid_t child = fork();
    if (child == 0) {
        CHECK(pthread_mutex_trylock(&ledger) != 0 || static_total == *heap_total);
        for (size_t i = 0; i < SHARED_BLOCKS; i++)
            free(checked(shared[i]));
        for (size_t i = 0; i < OWN_BLOCKS; i++)
            replace(worker, &worker->blocks[i]);
        _exit(0);
    }
    int status = -1;
    CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

static void use_library(void)
{
    void *library = dlopen("libm.so.6", RTLD_NOW);
    CHECK(library);
    double (*root)(double) = (double (*)(double))dlsym(library, "sqrt");
    CHECK(root && root(49) == 7 && dlclose(library) == 0);
}

static void *allocate_briefly(void *worker)
{
    for (int i = 0; i < 5; i++)
        allocate(worker);
    return NULL;
}

/* No program may rely on this, but many do it, and it must not hang. */
static void allocate_in_handler(int number)
{
    int saved_errno = errno;
    // NOLINTNEXTLINE(bugprone-signal-handler): see above
    free(checked(fill(malloc(sizeof(struct block) + (size_t)number), (size_t)number)));
    signals_handled++;
    errno = saved_errno;
}

static void *work(void *argument)
{
    struct worker *worker = argument;
    pthread_t helper;
    pthread_barrier_wait(&together);
    for (int step = 0; step < STEPS; step++) {
        size_t choice = below(worker, 1000);
        if (choice < 3)
            fork_and_check(worker);
        else if (choice < 4)
            CHECK(dg_leak_check() == 0);
        else if (choice < 9)
            use_library();
        else if (choice < 14)
            CHECK(pthread_create(&helper, NULL, allocate_briefly, worker) == 0 &&
                  pthread_join(helper, NULL) == 0);
        else if (choice < 60)
            CHECK(pthread_kill(workers[below(worker, WORKERS)].thread, SIGUSR1) == 0);
        else
            allocate(worker);
    }
    pthread_barrier_wait(&together);
    return NULL;
}

int main(int argc, char **argv)
{
    CHECK(argc > 1);
    struct sigaction action = {.sa_handler = allocate_in_handler, .sa_flags = SA_RESTART};
    sigaction(SIGUSR1, &action, NULL);
    heap_total = calloc(1, sizeof *heap_total);
    pthread_barrier_init(&together, NULL, WORKERS + 1);
    for (size_t i = 0; i < WORKERS; i++) {
        workers[i].random = strtoull(argv[1], NULL, 10) * WORKERS + i;
        CHECK(pthread_create(&workers[i].thread, NULL, work, &workers[i]) == 0);
    }
    pthread_barrier_wait(&together);
    pthread_barrier_wait(&together);
    for (size_t i = 0; i < WORKERS; i++)
        pthread_join(workers[i].thread, NULL);
    CHECK(signals_handled > 0 && static_total == *heap_total);
    if (argc > 2) {
        free(heap_total);
        free(heap_total);
    }
    return 0;
}
