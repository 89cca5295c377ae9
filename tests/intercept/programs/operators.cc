// Correct uses of new and delete.
#include "support/scenario.h"

#include "intercept/plugins/plugin.h"

#include <dlfcn.h>
#include <new>
#include <string>
#include <vector>

static volatile size_t too_much = SIZE_MAX / 4;

SCENARIO(every_form)
{
    const auto wide = std::align_val_t(512);
    operator delete(operator new(0));
    operator delete(operator new(8), 8);
    operator delete(operator new(8, std::nothrow), std::nothrow);
    operator delete[](operator new[](8));
    operator delete[](operator new[](8), 8);
    operator delete[](operator new[](8, std::nothrow), std::nothrow);
    operator delete(operator new(8, wide), 8, wide);
    operator delete(operator new(8, wide, std::nothrow), wide, std::nothrow);
    operator delete[](operator new[](8, wide), wide);
    operator delete[](operator new[](8, wide, std::nothrow), wide, std::nothrow);
    void *aligned = operator new[](8, wide);
    CHECK(reinterpret_cast<uintptr_t>(aligned) % 512 == 0);
    operator delete[](aligned, 8, wide);
    maybe_dangle();
}

static int handler_calls;

static void give_up_on_third_call()
{
    if (++handler_calls % 3 == 0)
        throw std::bad_alloc();
}

static bool throws_bad_alloc()
{
    try {
        operator delete(operator new(too_much));
    } catch (const std::bad_alloc &) {
        return true;
    }
    return false;
}

SCENARIO(out_of_memory)
{
    CHECK(throws_bad_alloc() && !operator new(too_much, std::nothrow));
    std::set_new_handler(give_up_on_third_call);
    CHECK(throws_bad_alloc() && handler_calls == 3);
    CHECK(!operator new[](too_much, std::nothrow) && handler_calls == 6);
    maybe_dangle();
}

static void swap_objects(const char *name, int flags)
{
    void *library = dlopen(name, flags);
    CHECK(library);
    const auto *other = static_cast<const struct plugin *>(dlsym(library, "plugin"));
    operator delete(other->allocate(24));
    other->release(operator new(24));
    maybe_dangle();
}

SCENARIO(objects_from_a_deep_bound_plugin)
{
    swap_objects("cxx.so", RTLD_LAZY | RTLD_DEEPBIND);
}

SCENARIO(objects_from_a_plugin_with_its_own_runtime)
{
    swap_objects("sealed.so", RTLD_NOW);
}

SCENARIO(containers)
{
    std::vector<std::string> words(1000, std::string(40, 'x'));
    words.insert(words.begin(), words.back());
    maybe_dangle();
}
