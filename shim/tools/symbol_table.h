/* A module's ELF symbols, by address and by name. libdw would scan them all for each question. */
#ifndef DANGLE_TOOLS_SYMBOL_TABLE_H
#define DANGLE_TOOLS_SYMBOL_TABLE_H

#include "base/wordmap.h"
#include "tools/address_index.h"

#include <elfutils/libdwfl.h>

struct table_symbol {
    const char *name; /* may end in "@VERSION" */
    uint64_t start;
    unsigned char type, binding;
};

/* Start with only module set. It is read at the first question. */
struct symbol_table {
    Dwfl_Module *module;
    bool is_read;
    struct table_symbol *symbols;
    size_t count;
    struct address_index by_address;
    struct wordmap by_name;
};

/* The function or variable that holds the address, by its most public name; or NULL. */
const struct table_symbol *symbol_table_at(struct symbol_table *table, uint64_t address);

/* The name that Valgrind gives the function there, to be freed; or NULL. */
char *symbol_table_shortest_alias(struct symbol_table *table, uint64_t address);

/* Steps through the functions of that name, from the all-zero cursor. NULL after the last. */
const struct table_symbol *symbol_table_next_named(struct symbol_table *table, const char *name,
                                                   struct wordmap_cursor *cursor);

#endif
