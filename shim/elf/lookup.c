#include "elf/lookup.h"

#include "arch/linkage.h"
#include "base/sys.h"

#include <link.h>
#include <string.h>

#define HIDDEN_VERSION 0x8000

// NOLINTBEGIN(bugprone-reserved-identifier,readability-redundant-declaration): the linker's names
extern struct lookup __start_lookups[] __attribute__((visibility("hidden")));
extern struct lookup __stop_lookups[] __attribute__((visibility("hidden")));
extern Elf64_Dyn _DYNAMIC[] __attribute__((visibility("hidden")));
// NOLINTEND(bugprone-reserved-identifier,readability-redundant-declaration)

struct library {
    uintptr_t bias;
    const Elf64_Sym *symbols;
    const char *strings;
    const uint16_t *versions;
    const uint32_t *gnu_hash, *old_hash;
    size_t soname;
};

struct search {
    const char *name;
    uint32_t hash;
    bool wants_oldest;
};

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
    const Elf64_Dyn *entry = (const void *)((uintptr_t)first - first->p_vaddr + segment->p_vaddr);
    while (entry->d_tag != DT_NULL && entry->d_tag != DT_DEBUG)
        entry++;
    return (const struct r_debug *)entry->d_un.d_ptr;
}

static const struct link_map *first_module(void)
{
    /* Until we are relocated, the address of the loader's record reads as zero. */
    const struct r_debug *volatile record = &_r_debug;
    if (!record)
        record = debug_record_of_program();
    return record ? record->r_map : NULL;
}

static struct library library_of(const struct link_map *module)
{
    struct library library = {.bias = module->l_addr};
    for (const Elf64_Dyn *entry = module->l_ld; entry && entry->d_tag != DT_NULL; entry++) {
        /* The loader relocates these in place, unless the section is read-only. */
        uintptr_t value = entry->d_un.d_ptr;
        const void *address = (const void *)(value < library.bias ? value + library.bias : value);
        if (entry->d_tag == DT_SYMTAB)
            library.symbols = address;
        else if (entry->d_tag == DT_STRTAB)
            library.strings = address;
        else if (entry->d_tag == DT_VERSYM)
            library.versions = address;
        else if (entry->d_tag == DT_GNU_HASH)
            library.gnu_hash = address;
        else if (entry->d_tag == DT_HASH)
            library.old_hash = address;
        else if (entry->d_tag == DT_SONAME)
            library.soname = value;
    }
    return library;
}

static bool is_glibc(const struct library *library)
{
    static const char parts[][16] = {"libc.so.6", "libdl.so.2", "libpthread.so.0", "librt.so.1"};
    for (size_t i = 0; library->soname && i < COUNT_OF(parts); i++)
        if (strcmp(library->strings + library->soname, parts[i]) == 0)
            return true;
    return false;
}

/* Returns the better of two indexes of symbols, where 0 is none. */
static size_t better(const struct library *library, struct search search, size_t best, size_t index)
{
    const Elf64_Sym *symbol = &library->symbols[index];
    // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a hash table implies symbols
    if (symbol->st_shndx == SHN_UNDEF ||
        strcmp(library->strings + symbol->st_name, search.name) != 0)
        return best;
    if (!best || !library->versions)
        return index;
    unsigned version = library->versions[index];
    if (search.wants_oldest)
        return version % HIDDEN_VERSION < library->versions[best] % HIDDEN_VERSION ? index : best;
    return version & HIDDEN_VERSION ? best : index;
}

static size_t find_by_gnu_hash(const struct library *library, struct search search)
{
    const uint32_t *table = library->gnu_hash;
    uint32_t bucket_count = table[0];
    const uint32_t *buckets = table + 4 + 2 * (size_t)table[2];
    const uint32_t *hashes = buckets + bucket_count - table[1];
    size_t best = 0;
    size_t index = bucket_count ? buckets[search.hash % bucket_count] : 0;
    for (; index; index = hashes[index] & 1 ? 0 : index + 1)
        if ((hashes[index] ^ search.hash) <= 1)
            best = better(library, search, best, index);
    return best;
}

static size_t find_by_old_hash(const struct library *library, struct search search)
{
    uint32_t hash = 0;
    for (const char *letter = search.name; *letter; letter++) {
        hash = (hash << 4) + (unsigned char)*letter;
        hash = (hash ^ (hash >> 24 & 0xf0)) & 0x0fffffff;
    }
    uint32_t bucket_count = library->old_hash[0];
    const uint32_t *buckets = library->old_hash + 2;
    size_t best = 0;
    size_t index = bucket_count ? buckets[hash % bucket_count] : 0;
    for (; index; index = buckets[bucket_count + index])
        best = better(library, search, best, index);
    return best;
}

static const Elf64_Sym *find_in(const struct library *library, struct search search)
{
    size_t index = library->gnu_hash   ? find_by_gnu_hash(library, search)
                   : library->old_hash ? find_by_old_hash(library, search)
                                       : 0;
    return index ? &library->symbols[index] : NULL;
}

static struct search search_for(const char *name, bool wants_oldest)
{
    uint32_t hash = 5381;
    for (const char *letter = name; *letter; letter++)
        hash = hash * 33 + (unsigned char)*letter;
    return (struct search){name, hash, wants_oldest};
}

static any_function *search_from(const struct link_map *module, struct search search,
                                 bool only_glibc)
{
    for (; module; module = module->l_next) {
        struct library library = library_of(module);
        const Elf64_Sym *symbol = find_in(&library, search);
        if (!symbol || (only_glibc && !is_glibc(&library)))
            continue;
        uintptr_t address = library.bias + symbol->st_value;
        if (ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC)
            address = cpu_resolve_ifunc(address);
        return (any_function *)address;
    }
    return NULL;
}

static const struct link_map *after_ours(const struct link_map *module)
{
    while (module && module->l_ld != _DYNAMIC)
        module = module->l_next;
    return module ? module->l_next : NULL;
}

any_function *lookup_search(const char *name, enum lookup_scope scope)
{
    struct search search = search_for(name, scope == LOOKUP_NEXT_OLD);
    const struct link_map *first = first_module();
    any_function *found = search_from(after_ours(first), search, scope == LOOKUP_GLIBC);
    /* A program that links to us may have put libc first. */
    return found ? found : search_from(first, search, true);
}

any_function *lookup_resolve(struct lookup *lookup)
{
    any_function *found = lookup_search(lookup->name, lookup->scope);
    __atomic_store_n(&lookup->found, found, __ATOMIC_RELAXED);
    return found;
}

void lookup_resolve_all(void)
{
    for (struct lookup *lookup = __start_lookups; lookup < __stop_lookups; lookup++)
        lookup_function(lookup);
}

bool lookup_is_unwrapped(const char *name)
{
    struct search search = search_for(name, false);
    const struct link_map *module = after_ours(first_module());
    for (; module; module = module->l_next) {
        struct library library = library_of(module);
        if (find_in(&library, search))
            return is_glibc(&library);
    }
    return false;
}
