/* Programs that ask something of the checker while they run. */
#include "support/scenario.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/socket.h>

static NOINLINE void lose(size_t size)
{
    void *volatile lost = NULL;
    lost = malloc(size); // NOLINT(clang-analyzer-deadcode.DeadStores): the leak
    lost = NULL;
    (void)lost;
}

static NOINLINE void lose_elsewhere(size_t size)
{
    lose(size);
    __asm__ volatile("");
}

SCENARIO(descriptors)
{
    int pair[2];
    CHECK(open("/dev/null", O_RDONLY) == 3 && socket(AF_UNIX, SOCK_STREAM, 0) == 4);
    CHECK(pipe(pair) == 0 && close(pair[0]) == 0 && dup2(3, 20) == 20);
}

SCENARIO(no_descriptors)
{
    CHECK(close(open("/dev/null", O_RDONLY)) == 0);
}

/* Standard error becomes a pipe, and this sleeps in it until the check is over. */
static void ask(int value)
{
    int ends[2];
    int saved = dup(STDERR_FILENO);
    CHECK(pipe(ends) == 0 && dup2(ends[1], STDERR_FILENO) >= 0);
    CHECK(value ? sigqueue(getpid(), SIGUSR2, (union sigval){value}) == 0
                : kill(getpid(), SIGUSR2) == 0);
    static char log[64 * KIB];
    memset(log, 0, sizeof log);
    for (size_t length = 0; !strstr(log, "is over") || log[length - 1] != '\n';) {
        CHECK(poll(&(struct pollfd){ends[0], POLLIN, 0}, 1, 30000) == 1);
        length += (size_t)read(ends[0], log + length, sizeof log - 1 - length);
    }
    dup2(saved, STDERR_FILENO);
    printf("%s--\n", log);
    fflush(stdout);
}

static void *allocate_for_ever(void *unused)
{
    for (;;)
        churn(100);
    return unused;
}

SCENARIO(server)
{
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    start_thread(allocate_for_ever, NULL);
    lose(1111);
    ask(0);
    ask(0);
    lose_elsewhere(2222);
    ask(0);
    ask(1);
    _exit(0);
}

SCENARIO(forked_server)
{
    pid_t child = fork();
    if (child == 0) {
        ask(0);
        _exit(0);
    }
    follow(child);
}

SCENARIO(first_thread_leaves)
{
    pthread_exit(NULL);
}

#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>

static NOINLINE void print_leaks(void)
{
    unsigned long counts[4];
    VALGRIND_DO_QUICK_LEAK_CHECK;
    VALGRIND_COUNT_LEAKS(counts[0], counts[1], counts[2], counts[3]);
    printf("%lu ", counts[0]);
}

static long add(long thread, long a, long b)
{
    (void)thread;
    return a + b;
}

SCENARIO(answers)
{
    char *freed = dangling(8);
    printf("%u %lu ", RUNNING_ON_VALGRIND, (unsigned long)VALGRIND_NON_SIMD_CALL2(add, 2, 3));
    VALGRIND_DISABLE_ERROR_REPORTING;
    printf("%d ", VALGRIND_CHECK_MEM_IS_ADDRESSABLE(freed, 1) == (uintptr_t)freed);
    read_byte(freed);
    VALGRIND_ENABLE_ERROR_REPORTING;
    printf("%u ", VALGRIND_COUNT_ERRORS);
    read_byte(freed);
    printf("%u ", VALGRIND_COUNT_ERRORS);
    VALGRIND_PRINTF("said %.1f\n", 1.5);
    lose(33);
    print_leaks();
}

SCENARIO(plugin)
{
    void *library = dlopen(getenv("PLUGIN"), RTLD_NOW);
    CHECK(library && *(const unsigned *)dlsym(library, "answer") == 1);
}

SCENARIO(padding)
{
    char *record = malloc(64);
    (void)VALGRIND_MAKE_MEM_DEFINED(record, has_bug ? 8 : 64);
    CHECK(write(open("/dev/null", O_WRONLY), record, 64) == 64);
    free(record);
}

SCENARIO(added_leaks)
{
    lose(1111);
    VALGRIND_DO_LEAK_CHECK;
    lose_elsewhere(2222);
    VALGRIND_DO_ADDED_LEAK_CHECK;
}

/* Its values live in registers and the red zone while the requests run. */
#ifndef __clang__
__attribute__((optimize("O2")))
#endif
static NOINLINE double
sum_in_leaf(char *memory, unsigned count)
{
    volatile unsigned spilled[4] = {1, 2, 3, 4};
    double sum = 0.5;
    for (unsigned i = 0; i < count; i++) {
        VALGRIND_MALLOCLIKE_BLOCK(memory + i, 1, 0, 0);
        sum += spilled[i % 4] * 0.25 + i;
        VALGRIND_FREELIKE_BLOCK(memory + i, 0);
    }
    return sum;
}

SCENARIO(registers)
{
    static char memory[1000];
    printf("%.2f", sum_in_leaf(memory, sizeof memory));
}

static char *arena;

static NOINLINE void carve(size_t offset, size_t size)
{
    VALGRIND_MEMPOOL_ALLOC(&arena, arena + offset, size);
}

static NOINLINE void give_back(size_t offset)
{
    VALGRIND_MEMPOOL_FREE(&arena, arena + offset);
}

SCENARIO(mempool)
{
    arena = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    VALGRIND_CREATE_MEMPOOL(&arena, 0, 0);
    carve(100, 10);
    carve(200, 20);
    carve(300, 40);
    give_back(200);
    print_leaks();
    VALGRIND_MEMPOOL_TRIM(&arena, arena, 305);
    print_leaks();
    give_back(200);
    printf("%u %u ", VALGRIND_COUNT_ERRORS, VALGRIND_MEMPOOL_EXISTS(&arena));
    VALGRIND_DESTROY_MEMPOOL(&arena);
    print_leaks();
}

/* As a GObject is: only the middle of its block is pointed to, and is copied past. */
SCENARIO(inner_block)
{
    static char *volatile object;
    object = calloc(1, 96);
    object += 32;
    VALGRIND_MALLOCLIKE_BLOCK(object, 48, 0, 1);
    volatile size_t size = 64;
    memset(object, 0, size);
}
#endif
