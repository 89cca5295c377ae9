#include "tools/symbol_table.h"

#include "launch/cli.h"

#include <stdlib.h>

static uint64_t key_of(const char *name)
{
    uint64_t hash = 0;
    for (; *name && *name != '@'; name++)
        hash = hash_step(hash, (unsigned char)*name);
    return hash | 1;
}

/* A label of no size says nothing about a stripped function after it, so it is left out. */
static void read_table(struct symbol_table *table)
{
    if (table->is_read || !table->module)
        return;
    table->is_read = true;
    for (int i = 1, count = dwfl_module_getsymtab(table->module); i < count; i++) {
        GElf_Sym entry;
        GElf_Addr start = 0;
        const char *name =
            dwfl_module_getsym_info(table->module, i, &entry, &start, NULL, NULL, NULL);
        if (!name || !*name || !entry.st_size || entry.st_shndx == SHN_UNDEF ||
            GELF_ST_TYPE(entry.st_info) == STT_TLS)
            continue;
        address_index_add(&table->by_address, start, start + entry.st_size, table->count);
        APPEND(table->symbols, table->count,
               (struct table_symbol){name, start, GELF_ST_TYPE(entry.st_info),
                                     GELF_ST_BIND(entry.st_info)});
        if (GELF_ST_TYPE(entry.st_info) == STT_FUNC)
            wordmap_insert(&table->by_name, key_of(name), table->count);
    }
}

static int publicity(const struct table_symbol *symbol)
{
    return (symbol->binding != STB_LOCAL) + (symbol->binding == STB_GLOBAL);
}

const struct table_symbol *symbol_table_at(struct symbol_table *table, uint64_t address)
{
    read_table(table);
    const struct table_symbol *best = NULL;
    for (const struct indexed_range *range = NULL;
         (range = address_index_next(&table->by_address, address, range));)
        if (!best || publicity(&table->symbols[range->item]) > publicity(best))
            best = &table->symbols[range->item];
    return best;
}

/* Of the names that a function has, Valgrind takes the shortest, and then the first in order. */
char *symbol_table_shortest_alias(struct symbol_table *table, uint64_t address)
{
    read_table(table);
    const char *best = NULL;
    size_t shortest = SIZE_MAX;
    for (const struct indexed_range *range = NULL;
         (range = address_index_next(&table->by_address, address, range));) {
        const struct table_symbol *symbol = &table->symbols[range->item];
        size_t length = strcspn(symbol->name, "@");
        if (symbol->type == STT_FUNC &&
            (!best || length < shortest ||
             (length == shortest && strncmp(symbol->name, best, length) < 0))) {
            best = symbol->name;
            shortest = length;
        }
    }
    return best ? must(strndup(best, shortest)) : NULL;
}

const struct table_symbol *symbol_table_next_named(struct symbol_table *table, const char *name,
                                                   struct wordmap_cursor *cursor)
{
    read_table(table);
    if (!cursor->entries)
        *cursor = wordmap_seek(&table->by_name, key_of(name));
    const struct wordmap_entry *entry = wordmap_next(cursor, key_of(name));
    return entry ? &table->symbols[entry->value - 1] : NULL;
}
