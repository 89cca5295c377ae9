/* Correct programs that treat the pages or the edges of their blocks as their own. */
#include "support/scenario.h"

#include <malloc.h>
#include <sys/mman.h>

/* Enough from one stack to meet every store. */
#define TURNS 60

static size_t page(void)
{
    return (size_t)getpagesize();
}

/* Keeps glibc giving large blocks pages of their own, which these scenarios rely on. */
__attribute__((constructor)) static void fix_the_threshold(void)
{
    mallopt(M_MMAP_THRESHOLD, 128 * KIB);
}

SCENARIO(discards_pages)
{
    for (int turn = 0; turn < TURNS; turn++) {
        char *block = memalign(page(), 200000);
        char *neighbour = make_block(200000);
        memset(block, 'x', 200000);
        CHECK(madvise(block, 200000, MADV_DONTNEED) == 0 && block[199999] == 0 &&
              *neighbour == 'x');
        free(block);
        free(neighbour);
    }
    maybe_dangle();
}

SCENARIO(frees_a_stack_with_its_guard_page)
{
    for (int turn = 0; turn < TURNS; turn++) {
        char *stack = make_block(300000);
        CHECK(mprotect(stack + -(uintptr_t)stack % page(), page(), PROT_NONE) == 0);
        free(stack);
    }
    maybe_dangle();
}

SCENARIO(exits_with_sealed_blocks)
{
    for (int turn = 0; turn < TURNS; turn++)
        CHECK(mprotect(pvalloc(100), page(), PROT_NONE) == 0);
    CHECK(mprotect(memalign(page(), 200000), 200000, PROT_NONE) == 0);
    maybe_dangle();
}

SCENARIO(wipes_secrets_on_fork)
{
    for (int turn = 0; turn < TURNS; turn++)
        CHECK(madvise(memalign(page(), 200000), 200000, MADV_WIPEONFORK) == 0);
    pid_t child = fork();
    if (child == 0)
        exit(EXIT_SUCCESS);
    follow(child);
    maybe_dangle();
}

SCENARIO(locks_blocks)
{
    for (int turn = 0; turn < TURNS; turn++) {
        char *block = make_block(100);
        mlock(block, 100);
        drop_block(block);
    }
    maybe_dangle();
}

SCENARIO(grows_by_single_bytes)
{
    enum {
        SIZE = 200000
    };
    char *text = make_block(16 * KIB);
    size_t moves = 0;
    for (size_t size = 16 * KIB + 1; size <= SIZE; size++) {
        uintptr_t old = (uintptr_t)text;
        text = realloc(text, size);
        moves += (uintptr_t)text != old;
        text[size - 1] = 'x';
    }
    CHECK(moves < 100 && memcmp(text, text + 1, SIZE - 1) == 0);
    free(text);
    maybe_dangle();
}

SCENARIO(reads_aligned_words_and_all_that_is_usable)
{
    for (size_t size = 1; size < 300; size++) {
        char *block = make_block(size);
        memset(block, 'y', malloc_usable_size(block));
        for (size_t at = 0; at < size; at += sizeof(uint64_t))
            (void)*(volatile uint64_t *)(block + at);
        free(block);
    }
    maybe_dangle();
}
