/* Linked with wrapper.c. */
#include "support/scenario.h"

#include "intercept/plugins/plugin.h"

#include <dlfcn.h>

extern int wrapped_calls;

SCENARIO(counts_only_its_own_calls)
{
    churn(3);
    CHECK(wrapped_calls == 3);
    maybe_dangle();
}

SCENARIO(shares_blocks_with_a_deep_bound_plugin)
{
    void *library = dlopen("plain.so", RTLD_NOW | RTLD_DEEPBIND);
    CHECK(library);
    free(((const struct plugin *)dlsym(library, "plugin"))->allocate(24));
    maybe_dangle();
}
