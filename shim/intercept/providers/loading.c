#include "intercept/providers/loading.h"

#include "base/notice.h"
#include "base/text.h"
#include "elf/interpose.h"
#include "elf/patch.h"
#include "heap/heap.h"
#include "intercept/client.h"
#include "intercept/export.h"
#include "intercept/signals/crash.h"
#include "quirks/loader_callocs.h"
#include "stack/site.h"

#include <dlfcn.h>

/* The debugger's interface from glibc 2.35 on, when r_version is 2. */
struct namespace
{
    struct r_debug state;
    const struct namespace *next;
};

/* Whoever provides one of these must provide them all. */
static const char *const allocator_names[] = {"free",
                                              "malloc",
                                              "calloc",
                                              "realloc",
                                              "reallocarray",
                                              "memalign",
                                              "posix_memalign",
                                              "aligned_alloc",
                                              "valloc",
                                              "pvalloc",
                                              "malloc_usable_size",
                                              "free_sized",
                                              "free_aligned_sized",
                                              "cfree",
                                              "__libc_malloc",
                                              "__libc_calloc",
                                              "__libc_realloc",
                                              "__libc_free",
                                              "__libc_memalign",
                                              "__libc_valloc",
                                              "__libc_pvalloc",
                                              "mallopt",
                                              "malloc_trim",
                                              "malloc_stats",
                                              "mallinfo",
                                              "mallinfo2"};

DECLARE_GLIBC(dlclose);

static struct dynamic ours;

/* Whether the program began with no C++ operators but ours. */
static bool are_operators_extra;

bool loading_must_keep(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(allocator_names); i++)
        if (strcmp(name, allocator_names[i]) == 0)
            return true;
    return providers_is_operator(name) || starts_with(name, "dg_") || starts_with(name, "DANGLE_");
}

void loading_start(void)
{
    ours = dynamic_ours();
    are_operators_extra = !lookup_elsewhere("_Znwm");
    loader_callocs_start();
}

/* Without us the plugin's operators would be the first that it and its libraries find. */
static void give_way_to_operators(const struct dynamic *plugin)
{
    if (!providers_has_own_operators(plugin, &ours))
        return;
    are_operators_extra = false;
    providers_note_bypass();
    size_t index = 0;
    for (size_t end = dynamic_definitions(&ours, &index); index < end; index++)
        if (providers_is_operator(ours.strings + ours.symbols[index].st_name))
            patch_word(&ours, &ours.symbols[index].st_value, 0);
}

static bool is_unused_libc(const struct dynamic *module)
{
    const Elf64_Sym *stream = dynamic_definition(module, "stdout", NULL);
    return stream && dynamic_definition(module, "gnu_get_libc_version", NULL) &&
           !range_contains(module->range, *(const uintptr_t *)(module->bias + stream->st_value));
}

/* A namespace of dlmopen has a libc of its own, and nothing preloaded. */
static void share_heap_with(const struct dynamic *libc)
{
    providers_note_bypass();
    bool is_shared = patch_symbol(libc, "fork", dynamic_function(&ours, "fork"));
    for (size_t i = 0; i < COUNT_OF(allocator_names); i++)
        is_shared &=
            patch_symbol(libc, allocator_names[i], dynamic_function(&ours, allocator_names[i]));
    if (!is_shared)
        WARN_ONCE("libc's symbol table cannot be changed, so the heap of a library loaded with "
                  "dlmopen is not being checked");
}

/* A library joins the list once it is whole, and before the loader asks for the next link map. */
static bool find_newest(const struct namespace *space, struct dynamic *newest)
{
    const struct link_map *map = space->state.r_map;
    if (space->state.r_state != RT_ADD || !map)
        return false;
    while (map->l_next)
        map = map->l_next;
    return dynamic_of(map, newest);
}

static const struct namespace *first_namespace(void)
{
    const struct namespace *space = (const struct namespace *)&_r_debug;
    /* The compiler must not see that it is larger than its declaration. */
    __asm__("" : "+r"(space));
    return space;
}

void loading_look_at_newest(void)
{
    site_forget_unloaded();
    const struct namespace *space = first_namespace();
    struct dynamic newest;
    if (find_newest(space, &newest) && !dynamic_is_ours(&newest)) {
        if (are_operators_extra)
            give_way_to_operators(&newest);
        interpose_yield_to(&ours, &newest, loading_must_keep);
        client_add_module(&newest);
    }
    while (_r_debug.r_version >= 2 && (space = space->next))
        if (find_newest(space, &newest) && is_unused_libc(&newest))
            share_heap_with(&newest);
}

void loading_look_at_unversioned(void)
{
    /* The loader allocates thread-local storage without its own lock. */
    static struct lock lock;
    struct dynamic newest;
    if (!lock_try(&lock))
        return;
    if (find_newest(first_namespace(), &newest) && !newest.versions)
        client_add_module(&newest);
    lock_release(&lock);
}

EXPORT int dlclose(void *handle)
{
    crash_remember_modules();
    site_begin_unloading();
    int result = GLIBC(dlclose)(handle);
    site_end_unloading();
    return result;
}
