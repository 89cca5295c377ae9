#include "elf/lookup.h"

#include "elf/dynamic.h"

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
extern struct lookup __start_lookups[] __attribute__((visibility("hidden")));
extern struct lookup __stop_lookups[] __attribute__((visibility("hidden")));
// NOLINTEND(bugprone-reserved-identifier)

static const Elf64_Sym *oldest_definition(const struct dynamic *module, const char *name)
{
    const Elf64_Sym *oldest = dynamic_definition(module, name, NULL);
    for (const Elf64_Sym *other = oldest; other; other = dynamic_definition(module, name, other))
        if (dynamic_version_index(module, other) % DYNAMIC_HIDDEN_VERSION <
            dynamic_version_index(module, oldest) % DYNAMIC_HIDDEN_VERSION)
            oldest = other;
    return oldest;
}

static void look_in(const struct dynamic *module, struct lookup *lookup)
{
    const Elf64_Sym *symbol =
        lookup->version == LOOKUP_NEWEST ? dynamic_binding(module, lookup->name, NULL) : NULL;
    /* What glibc keeps only for old programs has no default version. */
    if (!symbol)
        symbol = oldest_definition(module, lookup->name);
    if (symbol)
        __atomic_store_n(&lookup->found, (any_function *)dynamic_resolve(module, symbol),
                         __ATOMIC_RELAXED);
}

static void resolve(struct lookup *first, const struct lookup *end)
{
    for (const struct link_map *map = dynamic_first_map(); map; map = map->l_next) {
        struct dynamic module;
        dynamic_tables_of(map, &module);
        if (!dynamic_is_glibc(&module))
            continue;
        for (struct lookup *lookup = first; lookup < end; lookup++)
            if (!__atomic_load_n(&lookup->found, __ATOMIC_RELAXED))
                look_in(&module, lookup);
    }
}

any_function *lookup_resolve(struct lookup *lookup)
{
    resolve(lookup, lookup + 1);
    return __atomic_load_n(&lookup->found, __ATOMIC_RELAXED);
}

void lookup_resolve_all(void)
{
    resolve(__start_lookups, __stop_lookups);
}

struct module_search {
    const char *name;
    bool has_begun;
    uintptr_t address;
};

static bool search_module(const struct dynamic *module, void *context)
{
    struct module_search *search = context;
    if (dynamic_is_ours(module))
        search->has_begun = true;
    else if (search->has_begun)
        search->address = dynamic_function(module, search->name);
    return search->address != 0;
}

uintptr_t lookup_elsewhere(const char *name)
{
    struct module_search search = {name, true, 0};
    dynamic_visit(search_module, &search);
    return search.address;
}

uintptr_t lookup_after_ours(const char *name)
{
    struct module_search search = {name, false, 0};
    dynamic_visit(search_module, &search);
    return search.address;
}
