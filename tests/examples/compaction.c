/* Handles stay valid while their blocks move, so a fragmented heap can give memory back. */
#include <dangle.h>
#include <stdio.h>

#define COUNT 100000
#define KEEP_EVERY 10

int main(void)
{
    static dg_handle numbers[COUNT];
    for (long i = 0; i < COUNT; i++) {
        numbers[i] = dg_new(sizeof i);
        *DG_PTR(long, numbers[i]) = i;
    }
    for (long i = 0; i < COUNT; i++)
        if (i % KEEP_EVERY != 0)
            dg_kill(numbers[i]);

    size_t returned = dg_compact();

    long sum = 0;
    for (dg_handle h = dg_next(DG_NONE); h.bits; h = dg_next(h))
        sum += *DG_PTR(long, h);
    printf("returned %zu KiB; the survivors add up to %ld\n", returned / 1024, sum);
    return 0;
}
