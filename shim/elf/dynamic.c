#include "elf/dynamic.h"

#include "arch/linkage.h"
#include "base/sys.h"
#include "base/text.h"

#include <string.h>

// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-redundant-declaration): the linker's name
extern Elf64_Dyn _DYNAMIC[] __attribute__((visibility("hidden")));

struct gnu_hash {
    uint32_t bucket_count, first_symbol, bloom_words, bloom_shift;
    uint64_t bloom[];
};

uintptr_t dynamic_value(const struct dynamic *module, Elf64_Sxword tag)
{
    for (const Elf64_Dyn *entry = module->entries; entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry->d_un.d_val;
    return 0;
}

/* The loader relocates these in place, unless the section is read-only. */
static uintptr_t address_in(const struct dynamic *module, uintptr_t value)
{
    return value != 0 && value < module->bias ? value + module->bias : value;
}

uintptr_t dynamic_address(const struct dynamic *module, Elf64_Sxword tag)
{
    return address_in(module, dynamic_value(module, tag));
}

void dynamic_read_tables(struct dynamic *module)
{
    for (const Elf64_Dyn *entry = module->entries; entry && entry->d_tag != DT_NULL; entry++) {
        uintptr_t address = address_in(module, entry->d_un.d_ptr);
        if (entry->d_tag == DT_SYMTAB)
            module->symbols = (Elf64_Sym *)address;
        else if (entry->d_tag == DT_STRTAB)
            module->strings = (const char *)address;
        else if (entry->d_tag == DT_VERSYM)
            module->versions = (const uint16_t *)address;
        else if (entry->d_tag == DT_GNU_HASH)
            module->gnu_hash = (const uint32_t *)address;
        else if (entry->d_tag == DT_HASH)
            module->old_hash = (const uint32_t *)address;
    }
}

void dynamic_tables_of(const struct link_map *map, struct dynamic *module)
{
    *module = (struct dynamic){.name = map->l_name, .bias = map->l_addr, .entries = map->l_ld};
    dynamic_read_tables(module);
}

static const struct r_debug *debug_record_of_program(void)
{
    Elf64_auxv_t vector[64] = {0};
    sys_read_file("/proc/self/auxv", (char *)vector, sizeof vector);
    const Elf64_auxv_t *item = vector;
    while (item->a_type != AT_NULL && item->a_type != AT_PHDR)
        item++;
    const Elf64_Phdr *first = (const Elf64_Phdr *)item->a_un.a_val;
    if (!first || first->p_type != PT_PHDR)
        return NULL;
    const Elf64_Phdr *segment = first;
    while (segment->p_type != PT_DYNAMIC)
        segment++;
    uintptr_t entries = (uintptr_t)first - first->p_vaddr + segment->p_vaddr;
    return (const struct r_debug *)dynamic_value(
        &(struct dynamic){.entries = (const Elf64_Dyn *)entries}, DT_DEBUG);
}

const struct link_map *dynamic_first_map(void)
{
    /* Until we are relocated, the address of the loader's record reads as zero. Until the program
     * is, so does its own copy of the record. */
    const struct r_debug *volatile record = &_r_debug;
    if (!record || !record->r_map)
        record = debug_record_of_program();
    return record ? record->r_map : NULL;
}

const struct link_map *dynamic_own_map(void)
{
    const struct link_map *map = dynamic_first_map();
    while (map && map->l_ld != _DYNAMIC)
        map = map->l_next;
    return map;
}

bool dynamic_is_glibc(const struct dynamic *module)
{
    static const char parts[][16] = {"libc.so.6", "libdl.so.2", "libpthread.so.0", "librt.so.1",
                                     "libanl.so.1"};
    size_t soname = dynamic_value(module, DT_SONAME);
    for (size_t i = 0; soname && i < COUNT_OF(parts); i++)
        if (strcmp(module->strings + soname, parts[i]) == 0)
            return true;
    return false;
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
    dynamic_read_tables(module);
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

/* As the loader sees it, which passes over a symbol whose value is 0. */
static bool is_definition(const Elf64_Sym *symbol)
{
    return symbol->st_shndx != SHN_UNDEF && symbol->st_value != 0;
}

static bool defines_at(const struct dynamic *module, size_t index, const char *name)
{
    // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a hash table implies symbols
    return is_definition(&module->symbols[index]) &&
           strcmp(module->strings + module->symbols[index].st_name, name) == 0;
}

/* These two return the index of the next definition after previous, where 0 is none. */

static size_t find_by_gnu_hash(const struct dynamic *module, const char *name, uint32_t hash,
                               size_t previous)
{
    const struct gnu_hash *table = (const struct gnu_hash *)module->gnu_hash;
    if (table->bucket_count == 0 ||
        !(table->bloom[hash / 64 & (table->bloom_words - 1)] >> hash % 64 & 1))
        return 0;
    const uint32_t *hashes = buckets_of(table) + table->bucket_count - table->first_symbol;
    size_t index = buckets_of(table)[hash % table->bucket_count];
    for (; index; index = hashes[index] & 1 ? 0 : index + 1)
        if (index > previous && (hashes[index] ^ hash) <= 1 && defines_at(module, index, name))
            break;
    return index;
}

static size_t find_by_old_hash(const struct dynamic *module, const char *name, size_t previous)
{
    uint32_t hash = 0;
    for (const char *letter = name; *letter; letter++) {
        hash = (hash << 4) + (unsigned char)*letter;
        hash = (hash ^ (hash >> 24 & 0xf0)) & 0x0fffffff;
    }
    uint32_t bucket_count = module->old_hash[0];
    const uint32_t *buckets = module->old_hash + 2;
    const uint32_t *chain = buckets + bucket_count;
    size_t index = previous ? chain[previous] : bucket_count ? buckets[hash % bucket_count] : 0;
    while (index && !defines_at(module, index, name))
        index = chain[index];
    return index;
}

Elf64_Sym *dynamic_definition(const struct dynamic *module, const char *name,
                              const Elf64_Sym *previous)
{
    uint32_t hash = 5381;
    for (const char *letter = name; *letter; letter++)
        hash = hash * 33 + (unsigned char)*letter;
    size_t index = previous ? (size_t)(previous - module->symbols) : 0;
    index = module->gnu_hash   ? find_by_gnu_hash(module, name, hash, index)
            : module->old_hash ? find_by_old_hash(module, name, index)
                               : 0;
    return index ? &module->symbols[index] : NULL;
}

bool dynamic_shares(const struct dynamic *module, const Elf64_Sym *symbol,
                    const struct dynamic *other)
{
    const char *name = module->strings + symbol->st_name;
    const struct gnu_hash *table = (const struct gnu_hash *)module->gnu_hash;
    if (!table || !other->gnu_hash)
        return dynamic_definition(other, name, NULL);
    /* The table has the name's hash, but for its lowest bit. */
    size_t index = (size_t)(symbol - module->symbols) - table->first_symbol;
    uint32_t hash = buckets_of(table)[table->bucket_count + index];
    return find_by_gnu_hash(other, name, hash & ~1U, 0) ||
           find_by_gnu_hash(other, name, hash | 1, 0);
}

uintptr_t dynamic_function(const struct dynamic *module, const char *name)
{
    const Elf64_Sym *symbol = dynamic_definition(module, name, NULL);
    return symbol ? module->bias + symbol->st_value : 0;
}

uintptr_t dynamic_resolve(const struct dynamic *module, const Elf64_Sym *symbol)
{
    uintptr_t address = module->bias + symbol->st_value;
    return ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC ? cpu_resolve_ifunc(address) : address;
}

const char *dynamic_version(const struct dynamic *module, const Elf64_Sym *symbol)
{
    unsigned index = dynamic_version_index(module, symbol) % DYNAMIC_HIDDEN_VERSION;
    if (index <= VER_NDX_GLOBAL)
        return NULL;
    for (uintptr_t at = dynamic_address(module, DT_VERDEF); at;) {
        const Elf64_Verdef *own = (const Elf64_Verdef *)at;
        if (own->vd_ndx == index)
            return module->strings + ((const Elf64_Verdaux *)(at + own->vd_aux))->vda_name;
        at = own->vd_next ? at + own->vd_next : 0;
    }
    for (uintptr_t at = dynamic_address(module, DT_VERNEED); at;) {
        const Elf64_Verneed *file = (const Elf64_Verneed *)at;
        const Elf64_Vernaux *wanted = (const Elf64_Vernaux *)(at + file->vn_aux);
        for (unsigned i = 0; i < file->vn_cnt; i++) {
            if (wanted->vna_other % DYNAMIC_HIDDEN_VERSION == index)
                return module->strings + wanted->vna_name;
            wanted = (const Elf64_Vernaux *)((uintptr_t)wanted + wanted->vna_next);
        }
        at = file->vn_next ? at + file->vn_next : 0;
    }
    return NULL;
}

const Elf64_Sym *dynamic_binding(const struct dynamic *module, const char *name,
                                 const char *version)
{
    const Elf64_Sym *symbol = NULL;
    while ((symbol = dynamic_definition(module, name, symbol))) {
        const char *own = version ? dynamic_version(module, symbol) : NULL;
        if (own ? strcmp(own, version) == 0
                : !(dynamic_version_index(module, symbol) & DYNAMIC_HIDDEN_VERSION))
            break;
    }
    return symbol;
}

bool dynamic_next_reference(const struct dynamic *module, struct reference *reference)
{
    const Elf64_Rela *next = reference->relocation ? reference->relocation + 1 : NULL;
    for (bool has_begun = next != NULL;; has_begun = true) {
        while (next != reference->end && !ELF64_R_SYM(next->r_info))
            next++;
        if (next != reference->end)
            break;
        if (reference->is_call)
            return false;
        reference->is_call = has_begun;
        next = (const Elf64_Rela *)dynamic_address(module, has_begun ? DT_JMPREL : DT_RELA);
        size_t size = next ? dynamic_value(module, has_begun ? DT_PLTRELSZ : DT_RELASZ) : 0;
        reference->end = (const Elf64_Rela *)((uintptr_t)next + size);
        /* Those that name no symbol come first, and are the most by far. */
        if (size && !has_begun)
            next += dynamic_value(module, DT_RELACOUNT);
    }
    reference->relocation = next;
    reference->symbol = &module->symbols[ELF64_R_SYM(next->r_info)];
    reference->name = module->strings + reference->symbol->st_name;
    reference->slot = (uintptr_t *)(module->bias + next->r_offset);
    return true;
}

bool dynamic_imports(const struct dynamic *module, const char *prefix)
{
    for (struct reference use = {0}; dynamic_next_reference(module, &use);)
        if (use.symbol->st_shndx == SHN_UNDEF && starts_with(use.name, prefix))
            return true;
    return false;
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
