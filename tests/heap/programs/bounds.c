/* Each scenario goes out of the bounds of a block from culprit. */
#include "support/scenario.h"

#include <malloc.h>
#include <sys/mman.h>

static char *culprit(size_t size)
{
    return make_block(size);
}

SCENARIO(read_past)
{
    read_byte(culprit(64) + 64);
}

SCENARIO(write_far_past)
{
    write_byte(culprit(64) + 3000);
}

SCENARIO(read_past_large)
{
    read_byte(culprit(200000) + 200000);
}

SCENARIO(read_past_empty)
{
    read_byte(culprit(0));
}

SCENARIO(read_past_aligned)
{
    read_byte((char *)memalign(256, 512) + 512);
}

SCENARIO(read_past_grown)
{
    char *block = realloc(culprit(300000), 3000000);
    CHECK(block[299999] == 'x');
    read_byte(block + 3000000);
}

SCENARIO(read_past_shrunk)
{
    char *block = realloc(culprit(3000000), 300000);
    CHECK(block[299999] == 'x');
    read_byte(block + 300000);
}

SCENARIO(read_past_late_in_a_loop)
{
    for (int turn = 1; turn <= 50000; turn++) {
        char *block = culprit(32);
        read_byte(block + (turn == 50000 ? 32 : 31));
        free(block);
    }
}

/* By then fenced blocks are made many at a time, where the kernel can. */
SCENARIO(read_before_late_in_a_loop)
{
    for (int turn = 1; turn <= 5000; turn++) {
        char *block = culprit(32);
        read_byte(block - (turn == 5000 ? 8 : 0));
        free(block);
    }
}

SCENARIO(read_one_past_odd)
{
    read_byte(culprit(13) + 13);
}

SCENARIO(read_before)
{
    read_byte(culprit(64) - 8);
}

SCENARIO(read_before_whole_pages)
{
    read_byte(culprit(MIB) - 1);
}

SCENARIO(read_before_in_a_loop)
{
    for (int turn = 0; turn < 100; turn++) {
        char *block = culprit(64);
        read_byte(block - 8);
        free(block);
    }
}

/* The last of so many from one stack has no fence, unless by a small chance. */
static char *late_culprit(size_t size)
{
    char *block = NULL;
    for (int i = 0; i < 3000; i++)
        block = culprit(size);
    return block;
}

SCENARIO(write_past_then_free)
{
    char *block = late_culprit(24);
    write_byte(block + 24);
    free(block);
}

SCENARIO(write_before_then_free)
{
    char *block = late_culprit(64);
    write_byte(block - 4);
    free(block);
}

SCENARIO(write_past_then_realloc)
{
    char *block = late_culprit(21);
    write_byte(block + 21);
    CHECK(realloc(block, 400));
    raise(SIGKILL);
}

SCENARIO(write_past_never_freed)
{
    write_byte(late_culprit(5) + 5);
}

static void close_standard_error(void)
{
    fclose(stderr);
}

SCENARIO(write_past_then_close_stderr_at_exit)
{
    atexit(close_standard_error);
    write_past_never_freed();
}

SCENARIO(write_before_never_freed)
{
    write_byte(late_culprit(40) - 1);
}

SCENARIO(write_before_beside_a_protected_block)
{
    size_t page = (size_t)getpagesize();
    char *below = NULL;
    char *block = NULL;
    /* Fenced blocks are five pages apart. */
    while (!below || (size_t)(block - below) > 3 * page) {
        below = block;
        block = culprit(2 * page);
    }
    CHECK(mprotect(below + page - (uintptr_t)below % page, page, PROT_READ) == 0);
    write_byte(block - 1);
    free(block);
}

/* The neighbours come from one stack, and the culprit from another that has had its fences. */
static void run_over_neighbours(size_t length, bool frees_first)
{
    enum {
        EACH_SIDE = 3000
    };
    static char *others[2 * EACH_SIDE];
    char *block = NULL;
    for (size_t i = 0; i < 2 * EACH_SIDE; i++) {
        others[i] = make_block(24);
        if (i == EACH_SIDE)
            block = late_culprit(24);
    }
    for (size_t i = 0; frees_first && i < 2 * EACH_SIDE; i++)
        free(others[i]);
    for (size_t i = 0; i < length; i++)
        write_byte(block + i);
    for (size_t i = 2 * EACH_SIDE; !frees_first && i-- > 0;)
        free(others[i]);
}

SCENARIO(write_over_live_neighbours)
{
    run_over_neighbours(200, false);
}

SCENARIO(write_over_freed_neighbours)
{
    run_over_neighbours(200, true);
}

SCENARIO(write_without_end)
{
    run_over_neighbours(SIZE_MAX, false);
}
