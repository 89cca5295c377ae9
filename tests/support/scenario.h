/* A test program is a set of small scenarios, each run in its own process:
 *
 *     PROGRAM --list        names them
 *     PROGRAM NAME          runs one
 *     PROGRAM NAME bug      runs it with a use after free where it calls maybe_dangle
 */
#ifndef DANGLE_TESTS_SUPPORT_SCENARIO_H
#define DANGLE_TESTS_SUPPORT_SCENARIO_H

#include "base/util.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

#define UNUSED __attribute__((unused))

struct scenario {
    const char *name;
    void (*run)(void);
};

#define SCENARIO(name)                                                                             \
    static void name(void);                                                                        \
    static const struct scenario scenario_##name                                                   \
        __attribute__((section("scenarios"), used, aligned(sizeof(void *)))) = {#name, name};      \
    static void name(void)

#define CHECK(condition)                                                                           \
    ((condition) ? (void)0                                                                         \
                 : (fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition),        \
                    _exit(EXIT_FAILURE)))

static bool has_bug;

/* The suites look for these names in reports. They also hide the bugs from the compiler. */
static inline char *make_block(size_t size)
{
    char *block = (char *)malloc(size);
    CHECK(block);
    return (char *)memset(block, 'x', size);
}

static inline void drop_block(void *block)
{
    free(block);
}

static inline char *dangling(size_t size)
{
    char *block = make_block(size);
    drop_block(block);
    return block;
}

static inline char read_byte(const char *place)
{
    return *(const volatile char *)place;
}

static inline void write_byte(char *place)
{
    *(volatile char *)place = 1;
}

static inline void maybe_use(const char *freed)
{
    if (has_bug)
        read_byte(freed);
}

static inline void maybe_dangle(void)
{
    maybe_use(dangling(24));
}

static inline void churn(unsigned blocks)
{
    for (unsigned i = 0; i < blocks; i++)
        free(make_block(i % 300));
}

static inline pthread_t start_thread(void *(*routine)(void *), void *argument)
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, routine, argument) == 0);
    return thread;
}

static inline void run_in_thread(void *(*routine)(void *), void *argument)
{
    pthread_join(start_thread(routine, argument), NULL);
}

static inline void run_on_stack(void (*routine)(void), char *stack, size_t size)
{
    static ucontext_t caller;
    static ucontext_t coroutine;
    getcontext(&coroutine);
    coroutine.uc_stack.ss_sp = stack;
    coroutine.uc_stack.ss_size = size;
    coroutine.uc_link = &caller;
    makecontext(&coroutine, routine, 0);
    swapcontext(&caller, &coroutine);
}

/* Dies of the same signal as the child, if it did. */
static inline void follow_status(int status)
{
    if (WIFSIGNALED(status))
        raise(WTERMSIG(status));
    CHECK(status == 0);
}

static inline void follow(pid_t child)
{
    int status = -1;
    while (waitpid(child, &status, __WALL) < 0)
        CHECK(errno == EINTR);
    follow_status(status);
}

/* A figure from /proc/self/status or the like. */
static inline size_t kib_in(const char *path, const char *label)
{
    char text[8 * KIB] = "";
    FILE *file = fopen(path, "r");
    CHECK(file && fread(text, 1, sizeof text - 1, file) > 0 && strstr(text, label));
    fclose(file);
    return strtoul(strstr(text, label) + strlen(label), NULL, 10);
}

static inline size_t footprint(void)
{
    return (kib_in("/proc/self/smaps_rollup", "Pss:") + kib_in("/proc/self/status", "VmPTE:")) *
           KIB;
}

// NOLINTNEXTLINE(bugprone-reserved-identifier): the linker's names
extern const struct scenario __start_scenarios[], __stop_scenarios[];

// NOLINTNEXTLINE(misc-definitions-in-headers): each program includes it once
int main(int argc, char **argv)
{
    CHECK(argc > 1);
    has_bug = argc > 2;
    for (const struct scenario *each = __start_scenarios; each < __stop_scenarios; each++) {
        if (strcmp(argv[1], "--list") == 0)
            puts(each->name);
        if (strcmp(argv[1], each->name) == 0) {
            each->run();
            return EXIT_SUCCESS;
        }
    }
    return strcmp(argv[1], "--list") == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

#endif
