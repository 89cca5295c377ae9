#include "heap/usage.h"

struct totals usage_totals;

void usage_add_memory(ptrdiff_t bytes)
{
    size_t now = atomic_fetch_add(&usage_totals.memory, (size_t)bytes) + (size_t)bytes;
    for (size_t peak = usage_totals.peak_memory; now > peak;)
        if (atomic_compare_exchange_weak(&usage_totals.peak_memory, &peak, now))
            break;
}

uint64_t usage_number_slots(size_t count)
{
    static _Atomic uint64_t next = 1;
    return atomic_fetch_add(&next, count);
}
