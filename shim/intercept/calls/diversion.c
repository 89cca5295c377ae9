#include "intercept/calls/diversion.h"

#include "base/settings.h"

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
extern struct diversion __start_diversions[] __attribute__((visibility("hidden")));
extern struct diversion __stop_diversions[] __attribute__((visibility("hidden")));
// NOLINTEND(bugprone-reserved-identifier)

bool diversion_is_sampling;

__attribute__((constructor)) static void divert(void)
{
    diversion_is_sampling = settings()->mode == MODE_SAMPLE;
    for (struct diversion *each = __start_diversions; each < __stop_diversions; each++)
        if (((each->conditions & DIVERT_IF_SAMPLING) && diversion_is_sampling) ||
            ((each->conditions & DIVERT_IF_WRAPPED) && !lookup_is_unwrapped(each->next->name)))
            __atomic_store_n(&each->target, lookup_function(each->next), __ATOMIC_RELAXED);
}
