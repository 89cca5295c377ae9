/* Plugins that bring their own libc, operators or unwinder, and plugins that come and go. */
#include "support/scenario.h"

#include "intercept/plugins/plugin.h"

#include <dlfcn.h>
#include <stdatomic.h>

static void *symbol_in(void *library, const char *name)
{
    CHECK(library && dlsym(library, name));
    return dlsym(library, name);
}

static void use_after_release(const struct plugin *plugin)
{
    char *block = plugin->allocate(24);
    plugin->release(block);
    maybe_use(block);
}

#if __GLIBC_PREREQ(2, 35)
SCENARIO(new_namespaces)
{
    for (int round = 0; round < 3; round++) {
        void *library = dlmopen(LM_ID_NEWLM, "plain.so", RTLD_NOW);
        CHECK(library && dlclose(library) == 0);
    }
    use_after_release(symbol_in(dlmopen(LM_ID_NEWLM, "plain.so", RTLD_LAZY), "plugin"));
}

SCENARIO(blocks_cross_namespaces)
{
    const struct plugin *plugin = symbol_in(dlmopen(LM_ID_NEWLM, "cxx.so", RTLD_NOW), "plugin");
    CHECK(plugin->throw_and_catch(NULL));
    plugin->release(make_block(24));
    use_after_release(plugin);
}

SCENARIO(keys_in_a_new_namespace)
{
    void *library = dlmopen(LM_ID_NEWLM, "libpthread.so.0", RTLD_NOW);
    __typeof__(pthread_key_create) *create = symbol_in(library, "pthread_key_create");
    __typeof__(pthread_getspecific) *get = symbol_in(library, "pthread_getspecific");
    pthread_key_t key;
    churn(1);
    CHECK(create(&key, NULL) == 0 && get(key) == NULL);
    maybe_dangle();
}
#endif

SCENARIO(plugin_with_its_own_operators)
{
    void *library = dlopen("counting.so", RTLD_LAZY);
    const int *balance = symbol_in(library, "balance");
    const struct plugin *plugin = symbol_in(library, "plugin");
    int before = *balance;
    void *object = plugin->allocate(24);
    CHECK(*balance == before + 1);
    plugin->release(object);
    CHECK(*balance == before);
    use_after_release(plugin);
}

/* These two are found by the program's run path, and are nothing like the system's. */
SCENARIO(own_liblzma)
{
    symbol_in(dlopen("liblzma.so.5", RTLD_NOW), "plugin");
    maybe_dangle();
}

SCENARIO(own_libgcc)
{
    symbol_in(dlopen("libgcc_s.so.1", RTLD_NOW), "plugin");
    maybe_dangle();
}

static atomic_int loaders;

static void *load_and_unload(void *name)
{
    for (int round = 0; round < 150; round++) {
        void *library = dlopen(name, RTLD_NOW);
        const struct plugin *plugin = symbol_in(library, "plugin");
        plugin->release(plugin->allocate(24));
        dlclose(library);
    }
    loaders--;
    return NULL;
}

SCENARIO(unloading_while_unwinding)
{
    loaders = 2;
    pthread_t one = start_thread(load_and_unload, "plain.so");
    pthread_t other = start_thread(load_and_unload, "twin.so");
    while (loaders)
        churn(10);
    pthread_join(one, NULL);
    pthread_join(other, NULL);
    maybe_dangle();
}
