#include "elf/interpose.h"

#include "arch/cpu.h"
#include "base/notice.h"
#include "elf/patch.h"

#include <string.h>

/* One of ours without a version stands in for all. */
static void redirect(const struct dynamic *libc, const struct dynamic *ours, const Elf64_Sym *own)
{
    const char *name = ours->strings + own->st_name;
    for (Elf64_Sym *symbol = NULL; (symbol = dynamic_definition(libc, name, symbol));) {
        const char *version = dynamic_version(ours, own);
        const char *theirs = version ? dynamic_version(libc, symbol) : NULL;
        if (theirs && strcmp(theirs, version) != 0)
            continue;
        symbol->st_info = ELF64_ST_INFO(ELF64_ST_BIND(symbol->st_info), STT_FUNC);
        symbol->st_value = ours->bias + own->st_value - libc->bias;
    }
}

bool interpose_behind_libc_symbols(void)
{
    const struct link_map *map = dynamic_own_map();
    struct dynamic ours;
    if (!map || !dynamic_of(map, &ours))
        return false;
    size_t first = 0;
    size_t end = dynamic_definitions(&ours, &first);
    while ((map = map->l_next)) {
        struct dynamic libc;
        dynamic_tables_of(map, &libc);
        if (!dynamic_is_glibc(&libc))
            continue;
        if (!dynamic_of(map, &libc) || !patch_open_symbols(&libc, true))
            return false;
        for (const Elf64_Sym *own = ours.symbols + first; own < ours.symbols + end; own++)
            if (ELF64_ST_TYPE(own->st_info) == STT_FUNC && own->st_shndx != SHN_UNDEF)
                redirect(&libc, &ours, own);
        patch_open_symbols(&libc, false);
    }
    return true;
}

bool interpose_yield_to(const struct dynamic *ours, const struct dynamic *module,
                        name_filter *must_keep)
{
    if (dynamic_is_glibc(module))
        return false;
    bool has_yielded = false;
    size_t index = 0;
    for (size_t end = dynamic_definitions(ours, &index); index < end; index++) {
        Elf64_Sym *own = &ours->symbols[index];
        const char *name = ours->strings + own->st_name;
        if (own->st_shndx == SHN_UNDEF || !own->st_value || !dynamic_shares(ours, own, module) ||
            must_keep(name))
            continue;
        if (patch_word(ours, &own->st_value, 0))
            has_yielded = true;
        else
            WARN_ONCE("our symbol table cannot be changed, so calls of %s in %s go to libc's", name,
                      module->name);
    }
    return has_yielded;
}

/* What the loader would have found after us. 0 if nothing. */
static uintptr_t bind_past(const struct link_map *map, const char *name, const char *version)
{
    while ((map = map->l_next)) {
        struct dynamic module;
        dynamic_tables_of(map, &module);
        const Elf64_Sym *symbol = dynamic_binding(&module, name, version);
        if (symbol)
            return dynamic_resolve(&module, symbol);
    }
    return 0;
}

static void rebind_withdrawn(const struct dynamic *module, const struct link_map *own_map,
                             const struct dynamic *ours)
{
    for (struct reference use = {0}; dynamic_next_reference(module, &use);) {
        uintptr_t addend = (uintptr_t)use.relocation->r_addend;
        if (!cpu_relocation_is_address(ELF64_R_TYPE(use.relocation->r_info)) ||
            !range_contains(ours->range, *use.slot - addend) ||
            dynamic_definition(ours, use.name, NULL))
            continue;
        uintptr_t target = bind_past(own_map, use.name, dynamic_version(module, use.symbol));
        if (target)
            patch_word(module, use.slot, target + addend);
    }
}

void interpose_yield_to_later_modules(name_filter *must_keep)
{
    const struct link_map *own_map = dynamic_own_map();
    struct dynamic ours;
    struct dynamic module;
    if (!own_map || !dynamic_of(own_map, &ours))
        return;
    bool has_yielded = false;
    for (const struct link_map *map = own_map->l_next; map; map = map->l_next) {
        dynamic_tables_of(map, &module);
        has_yielded |= interpose_yield_to(&ours, &module, must_keep);
    }
    for (const struct link_map *map = own_map->l_next; has_yielded && map; map = map->l_next)
        if (dynamic_of(map, &module))
            rebind_withdrawn(&module, own_map, &ours);
}

struct replacement {
    const char *name;
    uintptr_t original, address;
};

static bool replace_in(const struct dynamic *module, void *context)
{
    const struct replacement *replacement = context;
    if (dynamic_is_glibc(module))
        patch_symbol(module, replacement->name, replacement->address);
    for (struct reference use = {0}; dynamic_next_reference(module, &use);)
        if (cpu_relocation_is_address(ELF64_R_TYPE(use.relocation->r_info)) &&
            *use.slot == replacement->original)
            patch_word(module, use.slot, replacement->address);
    return false;
}

void interpose_function(const char *name, uintptr_t original, uintptr_t replacement)
{
    dynamic_visit(replace_in, &(struct replacement){name, original, replacement});
}
