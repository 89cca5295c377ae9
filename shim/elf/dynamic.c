#include "elf/dynamic.h"

#include "base/sys.h"
#include "base/text.h"

#include <string.h>

struct gnu_hash {
    uint32_t bucket_count, first_symbol, bloom_words, bloom_shift;
    uint64_t bloom[];
};

uintptr_t dynamic_value(const struct dynamic *module, Elf64_Sxword tag)
{
    for (const Elf64_Dyn *entry = module->entries; entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry->d_un.d_val;
    return 0;
}

uintptr_t dynamic_address(const struct dynamic *module, Elf64_Sxword tag)
{
    /* The loader relocates these in place, unless the section is read-only. */
    uintptr_t value = dynamic_value(module, tag);
    return value == 0 || range_contains(module->range, value) ? value : value + module->bias;
}

struct visit {
    dynamic_visitor *visit;
    void *context;
};

/* Fills in the rest from the bias and the segments. */
static bool complete(struct dynamic *module)
{
    module->range = (struct range){UINTPTR_MAX, 0};
    for (size_t i = 0; i < module->segment_count; i++) {
        uintptr_t start = module->bias + module->segments[i].p_vaddr;
        if (module->segments[i].p_type == PT_DYNAMIC)
            module->entries = (const Elf64_Dyn *)start;
        if (module->segments[i].p_type == PT_LOAD)
            module->range = (struct range){min_size(module->range.start, start),
                                           start + module->segments[i].p_memsz};
    }
    if (!module->entries)
        return false;
    module->symbols = (Elf64_Sym *)dynamic_address(module, DT_SYMTAB);
    module->strings = (const char *)dynamic_address(module, DT_STRTAB);
    module->gnu_hash = (const uint32_t *)dynamic_address(module, DT_GNU_HASH);
    module->old_hash = (const uint32_t *)dynamic_address(module, DT_HASH);
    return module->symbols && module->strings;
}

static int visit_module(struct dl_phdr_info *info, size_t size, void *argument)
{
    (void)size;
    struct dynamic module = {.name = info->dlpi_name,
                             .bias = info->dlpi_addr,
                             .segments = info->dlpi_phdr,
                             .segment_count = info->dlpi_phnum};
    const struct visit *visit = argument;
    return complete(&module) && visit->visit(&module, visit->context);
}

bool dynamic_of(const struct link_map *map, struct dynamic *module)
{
    const Elf64_Ehdr *header = (const Elf64_Ehdr *)map->l_addr;
    if (!sys_readable(map->l_addr) || memcmp(header, ELFMAG, SELFMAG) != 0 || header->e_phoff > KIB)
        return false;
    *module = (struct dynamic){.name = map->l_name,
                               .bias = map->l_addr,
                               .segments = (const Elf64_Phdr *)(map->l_addr + header->e_phoff),
                               .segment_count = header->e_phnum};
    return complete(module) && module->entries == map->l_ld;
}

bool dynamic_visit(dynamic_visitor *visit, void *context)
{
    return dl_iterate_phdr(visit_module, &(struct visit){visit, context}) != 0;
}

static const uint32_t *buckets_of(const struct gnu_hash *table)
{
    return (const uint32_t *)(table->bloom + table->bloom_words);
}

static size_t end_of_chain(const struct gnu_hash *table, size_t symbol)
{
    const uint32_t *chain = buckets_of(table) + table->bucket_count;
    if (symbol < table->first_symbol || symbol == 0)
        return symbol;
    while (!(chain[symbol - table->first_symbol] & 1))
        symbol++;
    return symbol + 1;
}

size_t dynamic_definitions(const struct dynamic *module, size_t *first)
{
    const struct gnu_hash *table = (const struct gnu_hash *)module->gnu_hash;
    *first = table ? table->first_symbol : 0;
    if (!table)
        return module->old_hash ? module->old_hash[1] : 0;
    size_t last = 0;
    for (uint32_t bucket = 0; bucket < table->bucket_count; bucket++)
        last = max_size(last, buckets_of(table)[bucket]);
    return end_of_chain(table, last);
}

/* Symbols with the same hash lie side by side. */
static size_t candidates(const struct dynamic *module, const char *name, size_t *first)
{
    const struct gnu_hash *table = (const struct gnu_hash *)module->gnu_hash;
    if (!table || table->bucket_count == 0)
        return dynamic_definitions(module, first);
    uint32_t hash = 5381;
    for (; *name; name++)
        hash = hash * 33 + (unsigned char)*name;
    *first = buckets_of(table)[hash % table->bucket_count];
    return end_of_chain(table, *first);
}

Elf64_Sym *dynamic_definition(const struct dynamic *module, const char *name,
                              const Elf64_Sym *previous)
{
    size_t index = 0;
    size_t end = candidates(module, name, &index);
    for (index = previous ? (size_t)(previous - module->symbols) + 1 : index; index < end;
         index++) {
        Elf64_Sym *symbol = &module->symbols[index];
        if (symbol->st_shndx != SHN_UNDEF && strcmp(module->strings + symbol->st_name, name) == 0)
            return symbol;
    }
    return NULL;
}

uintptr_t dynamic_function(const struct dynamic *module, const char *name)
{
    const Elf64_Sym *symbol = dynamic_definition(module, name, NULL);
    return symbol ? module->bias + symbol->st_value : 0;
}

static bool relocates_to(const struct dynamic *module, Elf64_Sxword table_tag,
                         Elf64_Sxword size_tag, const char *prefix)
{
    const Elf64_Rela *table = (const Elf64_Rela *)dynamic_address(module, table_tag);
    size_t count = table ? dynamic_value(module, size_tag) / sizeof *table : 0;
    for (size_t i = 0; i < count; i++) {
        const Elf64_Sym *symbol = &module->symbols[ELF64_R_SYM(table[i].r_info)];
        if (symbol->st_name && symbol->st_shndx == SHN_UNDEF &&
            starts_with(module->strings + symbol->st_name, prefix))
            return true;
    }
    return false;
}

bool dynamic_imports(const struct dynamic *module, const char *prefix)
{
    return relocates_to(module, DT_JMPREL, DT_PLTRELSZ, prefix) ||
           relocates_to(module, DT_RELA, DT_RELASZ, prefix);
}

bool dynamic_is_ours(const struct dynamic *module)
{
    return range_contains(module->range, (uintptr_t)dynamic_is_ours);
}

static bool keep_if_ours(const struct dynamic *module, void *copy)
{
    *(struct dynamic *)copy = *module;
    return dynamic_is_ours(module);
}

struct dynamic dynamic_ours(void)
{
    struct dynamic ours = {0};
    dynamic_visit(keep_if_ours, &ours);
    return ours;
}

struct lookup {
    const char *name;
    bool has_begun;
    uintptr_t address;
};

static bool look_in(const struct dynamic *module, void *context)
{
    struct lookup *lookup = context;
    if (dynamic_is_ours(module))
        lookup->has_begun = true;
    else if (lookup->has_begun)
        lookup->address = dynamic_function(module, lookup->name);
    return lookup->address != 0;
}

uintptr_t dynamic_find_elsewhere(const char *name)
{
    struct lookup lookup = {name, true, 0};
    dynamic_visit(look_in, &lookup);
    return lookup.address;
}

uintptr_t dynamic_find_next(const char *name)
{
    struct lookup lookup = {name, false, 0};
    dynamic_visit(look_in, &lookup);
    return lookup.address;
}
