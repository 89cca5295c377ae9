/* The C allocator's contract. Each scenario passes on glibc too. */
#include "support/scenario.h"

#include <malloc.h>
#include <sys/mman.h>

#if !__GLIBC_PREREQ(2, 33)
#define mallinfo2 mallinfo
#pragma GCC diagnostic ignored "-Wsign-compare" /* its fields are ints */
#endif

static volatile size_t huge = SIZE_MAX - 8;
static volatile size_t odd = 24;

static bool is_aligned(const void *block, size_t alignment)
{
    return block && (uintptr_t)block % alignment == 0;
}

#define CHECK_FAILS(call, error) (errno = 0, CHECK((call) == NULL && errno == (error)))

SCENARIO(size_zero)
{
    void *first = malloc(0);
    void *second = calloc(0, 8);
    CHECK(first && second && first != second);
    CHECK(realloc(first, 0) == NULL);
    CHECK((first = realloc(NULL, 0)) != NULL);
    free(first);
    free(second);
    free(NULL);
    CHECK(malloc_usable_size(NULL) == 0);
    maybe_dangle();
}

SCENARIO(too_large)
{
    char *volatile block = make_block(10);
    CHECK_FAILS(malloc(huge), ENOMEM);
    CHECK_FAILS(malloc(huge / 2), ENOMEM);
    CHECK_FAILS(malloc(huge >> 18), ENOMEM);
    CHECK_FAILS(calloc(huge / 2, 4), ENOMEM);
    CHECK_FAILS(realloc(block, huge / 4), ENOMEM);
    CHECK_FAILS(reallocarray(block, huge / 2, 4), ENOMEM);
    CHECK_FAILS(memalign(64, huge), ENOMEM);
    CHECK_FAILS(memalign(huge / 4, 8), ENOMEM);
    CHECK_FAILS(memalign(huge, 8), EINVAL);
    CHECK_FAILS(pvalloc(huge), ENOMEM);
    CHECK(block[9] == 'x');
    maybe_dangle();
}

SCENARIO(alignments)
{
    void *block = NULL;
    for (size_t alignment = 8; alignment <= 16 * MIB; alignment *= 2) {
        for (size_t size = 0; size < 300 * KIB; size = size * 5 + 1) {
            CHECK(posix_memalign(&block, alignment, size) == 0 && is_aligned(block, alignment));
            free(memset(block, 1, malloc_usable_size(block)));
        }
    }
    CHECK(posix_memalign(&block, odd, 8) == EINVAL && posix_memalign(&block, odd / 6, 8) == EINVAL);
    CHECK(posix_memalign(&block, 64, huge) == ENOMEM);
    CHECK(is_aligned(memalign(odd, 8), 32) && is_aligned(aligned_alloc(64, 3), 64));
    CHECK(is_aligned(valloc(1), (size_t)getpagesize()));
    CHECK(malloc_usable_size(pvalloc(1)) >= (size_t)getpagesize());
    maybe_dangle();
}

SCENARIO(errno_is_left_alone)
{
    /* glibc's first malloc sets it if the system is short of entropy. */
    free(make_block(1));
    for (size_t size = 1; size < 4 * MIB; size *= 2) {
        errno = EDOM;
        free(realloc(malloc(size), size * 2));
        CHECK(errno == EDOM);
    }
    maybe_dangle();
}

SCENARIO(statistics)
{
    CHECK(mallopt(M_ARENA_MAX, 1) == 1);
    struct mallinfo2 before = mallinfo2();
    char *blocks[500];
    for (size_t i = 0; i < 500; i++)
        blocks[i] = make_block(2000);
    struct mallinfo2 during = mallinfo2();
    CHECK(during.uordblks >= before.uordblks + 500 * 2000 && during.arena >= during.uordblks);
    for (size_t i = 0; i < 500; i++)
        free(blocks[i]);
    malloc_trim(0);
    CHECK(mallinfo2().uordblks < before.uordblks + 100 * KIB && mallinfo2().arena < during.arena);
    maybe_dangle();
}

SCENARIO(discarded_pages_read_as_zero)
{
    size_t page = (size_t)getpagesize();
    char *block = make_block(4 * page);
    char *inner = block + page - (uintptr_t)block % page;
    CHECK(madvise(inner, page, MADV_DONTNEED) == 0);
    CHECK(inner[0] == 0 && inner[page - 1] == 0 && inner[page] == 'x');
    drop_block(block);
    maybe_use(inner);
}

enum {
    HELD = 600,
    STEPS = 12000
};

struct held {
    unsigned char *bytes;
    size_t size;
    unsigned char fill;
};

static void check_contents(struct held held, size_t size)
{
    CHECK(size == 0 || (memcmp(held.bytes, &held.fill, 1) == 0 &&
                        memcmp(held.bytes, held.bytes + 1, size - 1) == 0));
}

static void check_apart(const struct held *all, const struct held *one)
{
    for (const struct held *other = all; other < all + HELD; other++)
        CHECK(other == one || !other->bytes || other->bytes + other->size <= one->bytes ||
              one->bytes + one->size <= other->bytes);
}

static void take_step(struct held *held, unsigned *seed)
{
    /* Mostly up to 2 KiB, now and then up to 2 MiB. */
    int doublings = rand_r(seed) % (rand_r(seed) % 50 ? 8 : 18);
    size_t size = 1 + (size_t)rand_r(seed) % ((size_t)16 << doublings);
    size_t alignment = (size_t)16 << rand_r(seed) % 10;
    int choice = rand_r(seed) % 4;
    check_contents(*held, held->size);
    if (choice == 0) {
        held->bytes = realloc(held->bytes, size);
        check_contents(*held, size < held->size ? size : held->size);
    } else {
        free(held->bytes);
        held->bytes = choice == 1   ? malloc(size)
                      : choice == 2 ? calloc(size, 1)
                                    : memalign(alignment, size);
        check_contents((struct held){held->bytes, size, 0}, choice == 2 ? size : 0);
    }
    CHECK(is_aligned(held->bytes, choice == 3 ? alignment : 16));
    CHECK(malloc_usable_size(held->bytes) >= size);
    *held = (struct held){held->bytes, size, (unsigned char)rand_r(seed)};
    memset(held->bytes, held->fill, size);
}

static void *follow_model(void *first_seed)
{
    unsigned seed = (unsigned)(uintptr_t)first_seed;
    struct held all[HELD] = {0};
    for (int step = 0; step < STEPS; step++) {
        struct held *held = &all[rand_r(&seed) % HELD];
        take_step(held, &seed);
        check_apart(all, held);
    }
    return NULL;
}

SCENARIO(random_use_matches_a_model)
{
    pthread_t other = start_thread(follow_model, (void *)1);
    maybe_dangle();
    follow_model((void *)2);
    pthread_join(other, NULL);
}

static void *consume(void *pipe_ends)
{
    for (char *block; read(((int *)pipe_ends)[0], &block, sizeof block) > 0; free(block))
        CHECK(block[0] == 'x');
    return NULL;
}

SCENARIO(freed_by_a_consumer)
{
    int ends[2];
    CHECK(pipe(ends) == 0);
    pthread_t consumer = start_thread(consume, ends);
    for (size_t i = 0; i < 10000; i++) {
        char *block = make_block(1 + i % 200);
        CHECK(write(ends[1], &block, sizeof block) > 0);
    }
    close(ends[1]);
    pthread_join(consumer, NULL);
    maybe_dangle();
}
