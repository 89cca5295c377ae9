// A C++ program whose plugin keeps its operators to itself.
#include "support/scenario.h"

#include "intercept/plugins/plugin.h"

#include <dlfcn.h>

SCENARIO(objects_from_hidden_operators)
{
    void *library = dlopen("hidden.so", RTLD_NOW);
    CHECK(library);
    const auto *other = static_cast<const struct plugin *>(dlsym(library, "plugin"));
    operator delete(other->allocate(24));
    other->release(operator new(24));
    maybe_dangle();
}
