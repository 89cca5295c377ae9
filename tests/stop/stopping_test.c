/* A thread cannot tell that it was stopped. */
#include "support/trial.h"

Test(stopping, is_not_noticed)
{
    for (const char **name = scenarios_of("sleepers"); *name; name++)
        expect_passes("sleepers", *name, "fence=off:symbolizer=/bin/true");
}
