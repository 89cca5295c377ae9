/* A program of many calls, each given a block that the call needs all of. The scenarios make them
 * all, with the block as it should be, freed, or one byte short, and name each on standard error.
 */
#ifndef DANGLE_TESTS_INTERCEPT_PROGRAMS_EACH_CALL_H
#define DANGLE_TESTS_INTERCEPT_PROGRAMS_EACH_CALL_H

#include "support/scenario.h"

#include <sys/syscall.h>

static size_t missing;
static bool is_freed;

static inline void *block_of(const char *call, const void *contents, size_t size)
{
    dprintf(STDERR_FILENO, "\ncall %s\n", call);
    char *block = malloc(size - missing);
    CHECK(block);
    if (contents)
        memcpy(block, contents, size - missing);
    else
        memset(block, 0, size - missing);
    if (is_freed)
        drop_block(block);
    return block;
}

static volatile long sink;

/* call is the name that a report is to give. */
#define GIVEN(call, contents, size, ...)                                                           \
    ({                                                                                             \
        void *p = block_of(call, contents, size);                                                  \
        errno = 0;                                                                                 \
        sink = (long)(__VA_ARGS__);                                                                \
        CHECK(errno != EFAULT || is_freed || missing);                                             \
    })

#define ZEROS(size, name, ...) GIVEN(#name, NULL, size, name(__VA_ARGS__))
#define VALUE(value, name, ...) GIVEN(#name, &(value), sizeof(value), name(__VA_ARGS__))
#define FORTIFIED(value, name, ...)                                                                \
    GIVEN(#name, &(value), sizeof(value), __##name##_chk(__VA_ARGS__))

static void make_calls(void);

SCENARIO(sound)
{
    make_calls();
}

SCENARIO(freed)
{
    is_freed = true;
    make_calls();
}

SCENARIO(one_byte_short)
{
    missing = 1;
    make_calls();
}

#endif
