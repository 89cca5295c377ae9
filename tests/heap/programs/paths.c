/* Bugs on rare and hot paths, and programs that show how blocks are placed. */
#include "support/scenario.h"

#include <sys/mman.h>
#include <sys/resource.h>

// NOLINTNEXTLINE(misc-no-recursion): it stands for layers of wrappers
static char *through_wrappers(unsigned layers, size_t size)
{
    return layers ? through_wrappers(layers - 1, size) : make_block(size);
}

static void run_hot_path(int blocks)
{
    for (int i = 0; i < blocks; i++)
        drop_block(through_wrappers(8, 48));
}

static void *run_rare_path(void *unused UNUSED)
{
    char *block = through_wrappers(8, 48);
    drop_block(block);
    run_hot_path(100000);
    read_byte(block);
    return NULL;
}

SCENARIO(rare_path)
{
    run_hot_path(1000000);
    run_rare_path(NULL);
}

SCENARIO(rare_path_on_another_thread)
{
    run_hot_path(1000000);
    run_in_thread(run_rare_path, NULL);
}

SCENARIO(rare_path_after_much_live_data)
{
    for (unsigned i = 0; i < 1000000; i++)
        through_wrappers(i % 12, 48);
    run_rare_path(NULL);
}

/* Each value of path, below 4 to the power of depth, reaches malloc by another stack. */
// NOLINTNEXTLINE(misc-no-recursion): depth bounds it
static char *by_path(unsigned path, unsigned depth)
{
    static volatile unsigned turns[4];
    char *block = NULL;
    if (depth == 0)
        return make_block(8);
    if (path % 4 == 0)
        block = by_path(path / 4, depth - 1), turns[0]++;
    else if (path % 4 == 1)
        block = by_path(path / 4, depth - 1), turns[1] += 2;
    else if (path % 4 == 2)
        block = by_path(path / 4, depth - 1), turns[2] += 3;
    else
        block = by_path(path / 4, depth - 1), turns[3] += 4;
    return block;
}

SCENARIO(rare_path_after_40000_others)
{
    for (unsigned path = 0; path < 40000; path++)
        by_path(path, 8);
    read_byte(dangling(48));
}

SCENARIO(many_paths_in_little_address_space)
{
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){256 * MIB, 256 * MIB}) == 0);
    for (unsigned path = 0; path < 10000; path++)
        by_path(path, 8);
}

SCENARIO(hot_path_that_goes_wrong_late)
{
    for (int i = 0; i < 1200000; i++) {
        char *block = dangling(48);
        if (i > 1000000)
            read_byte(block);
    }
}

static bool is_mapped(const char *place)
{
    return msync((void *)((uintptr_t)place & -(uintptr_t)getpagesize()), 1, MS_ASYNC) == 0;
}

/* A freed block that does not trap, unless all from its stack do. */
static char *unguarded_and_freed(size_t size)
{
    char *block = NULL;
    for (int i = 0; i < 3000 || (i < 3010 && !is_mapped(block)); i++)
        block = dangling(size);
    return block;
}

SCENARIO(written_then_reused)
{
    write_byte(unguarded_and_freed(1000) + 999);
    for (int i = 0; i < 10000; i++)
        free(malloc(1000));
    raise(SIGKILL);
}

SCENARIO(written_then_exit)
{
    write_byte(unguarded_and_freed(1000) + 500);
}

SCENARIO(written_then_underscore_exit)
{
    written_then_exit();
    _exit(EXIT_SUCCESS);
}

static void *free_and_end(void *block)
{
    *(char **)block = unguarded_and_freed(1000);
    return NULL;
}

SCENARIO(written_after_its_thread_ended)
{
    char *block = NULL;
    run_in_thread(free_and_end, &block);
    for (int i = 0; i < 3000; i++)
        CHECK(malloc(1000));
    write_byte(block);
}

SCENARIO(pointer_followed)
{
    read_byte(((char **)unguarded_and_freed(1000))[100] + 24);
}

SCENARIO(freed_twice)
{
    free(unguarded_and_freed(1000));
}

SCENARIO(read_once)
{
    read_byte(unguarded_and_freed(1000));
}

/* The survivors fill some frames of a slab, which later views have to skip. */
SCENARIO(one_in_100_survives)
{
    for (int i = 0; i < 100000; i++) {
        char *block = make_block(2000);
        if (i % 100 != 0)
            drop_block(block);
    }
    printf("%zu", kib_in("/proc/self/status", "VmRSS:") * KIB / (size_t)getpagesize());
}

SCENARIO(lists_its_mappings)
{
    for (unsigned i = 0; i < 20000; i++)
        make_block(i % 500);
    churn(20000);
    FILE *maps = fopen("/proc/self/maps", "r");
    for (int byte; (byte = getc(maps)) != EOF;)
        putchar(byte);
}
