/* A C program that loads plugins, which are beside it. */
#include "support/scenario.h"

#include "intercept/plugins/plugin.h"

#include <dlfcn.h>
#include <link.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/sendfile.h>

static void *load(const char *name, int flags)
{
    void *library = dlopen(name, flags);
    CHECK(library);
    return library;
}

static const struct plugin *plugin_in(void *library)
{
    return dlsym(library, "plugin");
}

SCENARIO(exceptions_in_a_plugin)
{
    CHECK(plugin_in(load("cxx.so", RTLD_NOW))->throw_and_catch(maybe_dangle));
}

static void *wait_in_plugin(void *unwound)
{
    plugin_in(load("cxx.so", RTLD_NOW))->wait_for_ever(unwound);
    return NULL;
}

SCENARIO(cancellation_in_a_plugin)
{
    bool unwound = false;
    void *result = NULL;
    pthread_t thread = start_thread(wait_in_plugin, &unwound);
    pthread_cancel(thread);
    CHECK(pthread_join(thread, &result) == 0 && result == PTHREAD_CANCELED && unwound);
    maybe_dangle();
}

static void swap_blocks(const struct plugin *plugin)
{
    free(plugin->allocate(100));
    char *block = make_block(100);
    plugin->release(block);
    maybe_dangle();
}

SCENARIO(deep_bound_plugins)
{
    CHECK(plugin_in(load("cxx.so", RTLD_LAZY | RTLD_DEEPBIND))->throw_and_catch(NULL));
    swap_blocks(plugin_in(load("plain.so", RTLD_LAZY | RTLD_DEEPBIND)));
}

SCENARIO(allocator_looked_up_in_libc)
{
    void *libc = load("libc.so.6", RTLD_NOW);
    swap_blocks(
        &(struct plugin){.allocate = dlsym(libc, "malloc"), .release = dlsym(libc, "free")});
}

static atomic_bool is_over;
static pthread_mutex_t registry = PTHREAD_MUTEX_INITIALIZER;

static int allocate_under_lock(struct dl_phdr_info *info UNUSED, size_t size UNUSED,
                               void *data UNUSED)
{
    pthread_mutex_lock(&registry);
    churn(2);
    pthread_mutex_unlock(&registry);
    return 0;
}

static void *keep_iterating(void *unused UNUSED)
{
    for (; !is_over; usleep(100))
        dl_iterate_phdr(allocate_under_lock, NULL);
    return NULL;
}

SCENARIO(allocation_while_iterating_and_loading)
{
    pthread_t thread = start_thread(keep_iterating, NULL);
    for (int round = 0; round < 100; round++) {
        void *library = load("plain.so", RTLD_NOW);
        /* An unwinder that took the loader's lock here would deadlock. */
        pthread_mutex_lock(&registry);
        free(plugin_in(library)->allocate(10));
        pthread_mutex_unlock(&registry);
        dlclose(library);
    }
    is_over = true;
    pthread_join(thread, NULL);
    maybe_dangle();
}

enum {
    COPIES = 80
};

static void *use_every_copy(void *copies)
{
    for (size_t i = 0; i < COPIES; i++)
        free(((const struct plugin **)copies)[i]->allocate(10));
    maybe_dangle();
    return NULL;
}

SCENARIO(many_libraries_with_thread_locals)
{
    const struct plugin *copies[COPIES];
    Dl_info original;
    CHECK(dladdr(plugin_in(load("plain.so", RTLD_NOW)), &original));
    int source = fileno(fopen(original.dli_fname, "r"));
    for (size_t i = 0; i < COPIES; i++) {
        char path[32];
        int copy = memfd_create("copy", 0);
        CHECK(sendfile(copy, source, &(off_t){0}, MIB) > 0);
        snprintf(path, sizeof path, "/proc/self/fd/%d", copy);
        copies[i] = plugin_in(load(path, RTLD_NOW));
    }
    run_in_thread(use_every_copy, copies);
    use_every_copy(copies);
}

#if __GLIBC_PREREQ(2, 35)
SCENARIO(registered_frames)
{
    /* libgcc sorts a registered table, with malloc, while it holds its unwinder's lock. */
    void *library = load("cxx.so", RTLD_NOW);
    struct dl_find_object object;
    CHECK(_dl_find_object((void *)plugin_in(library), &object) == 0);
    const int32_t *offset_of_frames = (const int32_t *)object.dlfo_eh_frame + 1;
    void (*register_frame)(const char *) = dlsym(library, "__register_frame");
    register_frame((const char *)offset_of_frames + *offset_of_frames);
    exceptions_in_a_plugin();
}
#endif

SCENARIO(library_closed_before_the_report)
{
    void *library = load("plain.so", RTLD_NOW);
    char *block = plugin_in(library)->allocate(24);
    dlclose(library);
    /* This one is likely to come to the same addresses. */
    free(plugin_in(load("twin.so", RTLD_NOW))->allocate(24));
    drop_block(block);
    maybe_use(block);
}
