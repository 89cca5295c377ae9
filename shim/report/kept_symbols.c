#include "report/kept_symbols.h"

#include "base/meta.h"
#include "base/sys.h"
#include "base/wordmap.h"
#include "elf/dynamic.h"
#include "elf/module.h"

#include <fcntl.h>
#include <sys/stat.h>

struct kept_table {
    struct kept_table *next;
    uintptr_t bias;
    const Elf64_Sym *symbols;
    const char *strings;
    size_t count, strings_size;
};

static struct kept_table *_Atomic tables;

static const struct kept_table *table_at(uintptr_t bias)
{
    const struct kept_table *table = tables;
    while (table && table->bias != bias)
        table = table->next;
    return table;
}

static bool lies_in(size_t file_size, size_t offset, size_t size)
{
    return offset <= file_size && size <= file_size - offset;
}

/* Prefers the full table to the dynamic one. */
static bool read_table(const char *file, size_t size, struct kept_table *table)
{
    const Elf64_Ehdr *header = (const Elf64_Ehdr *)file;
    if (size < sizeof *header ||
        !lies_in(size, header->e_shoff, header->e_shnum * sizeof(Elf64_Shdr)))
        return false;
    const Elf64_Shdr *sections = (const Elf64_Shdr *)(file + header->e_shoff);
    const Elf64_Shdr *symbols = NULL;
    for (size_t i = 0; i < header->e_shnum; i++)
        if (sections[i].sh_type == SHT_SYMTAB || (sections[i].sh_type == SHT_DYNSYM && !symbols))
            symbols = &sections[i];
    if (!symbols || symbols->sh_link >= header->e_shnum)
        return false;
    const Elf64_Shdr *strings = &sections[symbols->sh_link];
    if (!lies_in(size, symbols->sh_offset, symbols->sh_size) ||
        !lies_in(size, strings->sh_offset, strings->sh_size) || strings->sh_size == 0 ||
        file[strings->sh_offset + strings->sh_size - 1])
        return false;
    table->symbols = (const Elf64_Sym *)(file + symbols->sh_offset);
    table->count = symbols->sh_size / sizeof(Elf64_Sym);
    table->strings = file + strings->sh_offset;
    table->strings_size = strings->sh_size;
    return true;
}

static bool keep(const struct dynamic *module, void *unused)
{
    (void)unused;
    const char *path = *module->name ? module->name : "/proc/thread-self/exe";
    long fd = table_at(module->bias) ? -1 : SYS(openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    struct stat status = {0};
    SYS(fstat, fd, &status);
    long file = SYS(mmap, NULL, status.st_size, PROT_READ, MAP_PRIVATE, fd, 0);
    SYS(close, fd);
    if (file < 0)
        return false;
    struct kept_table found = {.bias = module->bias};
    struct kept_table *table = read_table((const char *)file, (size_t)status.st_size, &found)
                                   ? meta_alloc(sizeof *table)
                                   : NULL;
    if (!table) {
        SYS(munmap, file, status.st_size);
        return false;
    }
    *table = found;
    while (!atomic_compare_exchange_weak(&tables, &table->next, table))
        continue;
    return false;
}

void kept_symbols_take(void)
{
    dynamic_visit(keep, NULL);
}

static const char *function_at(const struct kept_table *table, uintptr_t offset)
{
    for (const Elf64_Sym *each = table->symbols; each < table->symbols + table->count; each++)
        if (ELF64_ST_TYPE(each->st_info) == STT_FUNC && offset - each->st_value < each->st_size &&
            each->st_name < table->strings_size)
            return table->strings + each->st_name;
    return NULL;
}

const struct symbol *kept_symbols_find(const struct module *module, uintptr_t pc)
{
    static struct wordmap known;
    const struct kept_table *table = module && module->map ? table_at(module->bias) : NULL;
    if (!table)
        return NULL;
    struct symbol *symbol = (struct symbol *)wordmap_get(&known, pc);
    if (!symbol && (symbol = meta_alloc(sizeof *symbol))) {
        const char *name = function_at(table, pc - table->bias);
        *symbol = (struct symbol){.function = name, .linker_name = name};
        wordmap_set(&known, pc, (uintptr_t)symbol);
    }
    return symbol && symbol->function ? symbol : NULL;
}
