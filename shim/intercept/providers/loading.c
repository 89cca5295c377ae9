#include "intercept/providers/loading.h"

#include "base/notice.h"
#include "elf/patch.h"
#include "heap/providers.h"
#include "intercept/signals/helpers.h"
#include "stack/site.h"

/* The loader asks for a link map by the byte, and for a table of versions by the entry, with its
 * lock held both times. Its other calls are for a thread's TLS. */
#define LINK_MAP_ELEMENT 1
#define VERSION_ELEMENT 24

/* The debugger's interface from glibc 2.35 on, when r_version is 2. */
struct namespace
{
    struct r_debug state;
    const struct namespace *next;
};

struct range loading_loader;

static struct dynamic ours;

/* Whether the program began with no C++ operators but ours. */
static bool are_operators_extra;

__attribute__((constructor)) static void start(void)
{
    ours = dynamic_ours();
    are_operators_extra = !dynamic_find_elsewhere("_Znwm");
    struct dynamic loader;
    for (const struct link_map *map = _r_debug.r_map; map; map = map->l_next)
        if (map->l_addr == _r_debug.r_ldbase && dynamic_of(map, &loader))
            loading_loader = loader.range;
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
    static const char *const names[] = {"free",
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
                                        "fork"};
    providers_note_bypass();
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (!patch_symbol(libc, names[i], dynamic_function(&ours, names[i]))) {
            WARN_ONCE("libc's symbol table cannot be changed, so the heap of a library loaded with "
                      "dlmopen is not being checked");
            return;
        }
    }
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

void loading_look(size_t element_size)
{
    if (element_size != LINK_MAP_ELEMENT && element_size != VERSION_ELEMENT) {
        helpers_notice();
        return;
    }
    site_forget_unloaded();
    const struct namespace *space = (const struct namespace *)&_r_debug;
    /* The compiler must not see that it is larger than its declaration. */
    __asm__("" : "+r"(space));
    struct dynamic newest;
    if (are_operators_extra && find_newest(space, &newest) && !dynamic_is_ours(&newest))
        give_way_to_operators(&newest);
    while (_r_debug.r_version >= 2 && (space = space->next))
        if (find_newest(space, &newest) && is_unused_libc(&newest))
            share_heap_with(&newest);
}
