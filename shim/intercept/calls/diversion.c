#include "intercept/calls/diversion.h"

#include "base/settings.h"
#include "intercept/steps.h"

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
extern struct diversion __start_diversions[] __attribute__((visibility("hidden")));
extern struct diversion __stop_diversions[] __attribute__((visibility("hidden")));
// NOLINTEND(bugprone-reserved-identifier)

bool diversion_is_sampling, diversion_is_strict;

void diversion_start(void)
{
    diversion_is_sampling = settings()->mode == MODE_SAMPLE;
    diversion_is_strict = settings()->strict_calls;
    for (struct diversion *each = __start_diversions;
         diversion_is_sampling && each < __stop_diversions; each++)
        __atomic_store_n(&each->target, lookup_function(each->real), __ATOMIC_RELAXED);
}
