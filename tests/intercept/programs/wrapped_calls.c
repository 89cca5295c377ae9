#include "support/scenario.h"

SCENARIO(calls_the_wrappers)
{
    char *text = make_block(100);
    churn(100);
    CHECK(chdir("there") == 0 && strspn("a", "b") > 0);
    sprintf(text, "%d %d %d %d %d %.1f", 1, 2, 3, 4, 5, 6.5);
    maybe_dangle();
}
