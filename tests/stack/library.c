#include "stack/library.h"

#include <stdlib.h>

#define FRAME __attribute__((noinline, visibility("hidden")))
#define KEEP(object) __asm__ volatile("" : : "r"(object) : "memory")

#define TIMES_8(code) code code code code code code code code

/* The linker discards it, and leaves its debug data at address 0, overlapping all the rest. */
// NOLINTNEXTLINE(readability-function-size): it has to be long
FRAME long discarded(volatile long *block)
{
    TIMES_8(TIMES_8(TIMES_8(TIMES_8(block[1] += block[2];))))
    return *block;
}

long library_read(long *block)
{
    return *block + 1; /* the line of the read */
}

FRAME long with_saved_registers(action *act, long *block, int count)
{
    long sums[3] = {0};
    for (int i = 0; i < count; i++) {
        sums[0] += act(block); /* the line of the call */
        sums[1] ^= sums[0] * i;
        sums[2] += sums[1] >> 3;
    }
    return sums[0] + sums[1] * sums[2];
}

FRAME long with_a_fatal_branch(action *act, long *block, int count)
{
    long result = with_saved_registers(act, block, count);
    if (__builtin_expect(result == -count, 1))
        abort();
    return result + count;
}

FRAME long with_varying_frame(action *act, long *block, int count)
{
    char frame[count * 100];
    long result = with_a_fatal_branch(act, block, count);
    KEEP(frame);
    return result;
}

FRAME long with_big_frame(action *act, long *block, int count)
{
    char frame[100000];
    long result = with_varying_frame(act, block, count);
    KEEP(frame);
    return result;
}

long library_call(action *act, long *block, int count)
{
    return with_big_frame(act, block, count) + 1;
}

long library_call_forever(action *act, long *block, int count)
{
    for (;;)
        with_big_frame(act, block, count);
}
