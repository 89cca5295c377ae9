/* Bugs whose reports the suite checks one by one. */
#include "support/scenario.h"

#include <malloc.h>

void free_sized(void *pointer, size_t size) __attribute__((weak));

static char *opaque(void *pointer)
{
    return pointer;
}

SCENARIO(over_aligned)
{
    char *block = aligned_alloc(256, 512);
    drop_block(block);
    read_byte(block);
}

SCENARIO(page_aligned)
{
    char *block = memalign(MIB, 10);
    drop_block(block);
    read_byte(block);
}

static void shrink_and_read(size_t size)
{
    char *block = make_block(size);
    CHECK(realloc(opaque(block), size - 1) != block);
    read_byte(block);
}

SCENARIO(after_realloc)
{
    shrink_and_read(32);
}

SCENARIO(after_large_realloc)
{
    shrink_and_read(4 * MIB);
}

SCENARIO(double_free)
{
    free(dangling(32));
}

SCENARIO(large_double_free)
{
    free(dangling(2 * MIB));
}

SCENARIO(realloc_of_freed)
{
    CHECK(realloc(dangling(32), 64));
}

SCENARIO(free_interior)
{
    drop_block(make_block(64) + 16);
}

SCENARIO(free_local)
{
    char local[32];
    drop_block(local);
}

SCENARIO(free_global)
{
    static char global[32];
    drop_block(global);
}

SCENARIO(free_wild)
{
    drop_block((void *)0x1234);
}

static void overflow(size_t size)
{
    char *block = make_block(size);
    write_byte(block + size);
    drop_block(block);
}

SCENARIO(overflow_odd_size)
{
    overflow(13);
}

SCENARIO(overflow_round_size)
{
    overflow(32);
}

SCENARIO(overflow_whole_pages)
{
    overflow(MIB);
}

SCENARIO(overflow_off_the_page)
{
    for (char *place = make_block(2 * MIB);; place++)
        read_byte(place);
}

SCENARIO(wrong_size)
{
    free_sized(make_block(40), 48);
}

/* The first frees from a stack trap at once in every mode, so these free many from one. */
static void drop_many(char **blocks, size_t count)
{
    for (size_t i = 0; i < count; i++)
        blocks[i] = make_block(48);
    for (size_t i = 0; i < count; i++)
        drop_block(blocks[i]);
}

SCENARIO(late_write)
{
    char *blocks[100];
    drop_many(blocks, 100);
    write_byte(blocks[99] + 9);
}

SCENARIO(late_write_then_fork)
{
    late_write();
    fork();
    raise(SIGKILL);
}

SCENARIO(late_write_then_reuse)
{
    late_write();
    for (int i = 0; i < 10000; i++)
        free(malloc(48));
    raise(SIGKILL);
}

SCENARIO(late_pointer)
{
    char *blocks[100];
    drop_many(blocks, 100);
    read_byte(*(char **)blocks[99] + 8);
}

SCENARIO(read_after_the_window)
{
    char *blocks[100];
    drop_many(blocks, 100);
    churn(5000);
    read_byte(blocks[99]);
}

SCENARIO(two_bugs_on_one_block)
{
    char *block = dangling(48);
    CHECK(read_byte(block) == 'x');
    char *neighbours[2000];
    for (size_t i = 0; i < 2000; i++)
        neighbours[i] = make_block(48);
    for (size_t i = 0; i < 48; i++)
        write_byte(block + i);
    for (size_t i = 0; i < 2000; i++)
        CHECK(!memchr(neighbours[i], 1, 48));
    puts("went on");
}

SCENARIO(same_bug_on_many_blocks)
{
    for (size_t i = 0; i < 700; i++)
        write_byte(dangling(i % 100 ? 48 : MIB));
    memset(dangling(100 * KIB), 0, 100 * KIB);
    puts("went on");
}
