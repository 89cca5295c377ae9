/* A module's units, functions and the scopes inside them, by address. libdw's own look-up needs
 * .debug_aranges, which Clang does not write, and scans each level. */
#ifndef DANGLE_TOOLS_SCOPES_H
#define DANGLE_TOOLS_SCOPES_H

#include "elf/module.h"
#include "tools/symbol_table.h"

struct scope {
    Dwarf_Die die;
    bool is_read; /* the rest is filled in when it is first needed */
    struct scope *inner;
    size_t inner_count;
    struct address_index by_address;
};

struct debug_module {
    struct symbol_table table; /* its module is NULL if no file was found */
    char *absence;             /* until the user has been told */
    Dwarf_Addr bias;           /* an offset in the file, less its address in DWARF */
    struct scope units;
};

/* Opened once, and kept for ever. */
struct debug_module *debug_module_of(const struct module *module);

/* The scope directly inside that has the address; NULL if there is none, and for NULL. */
struct scope *scope_inside(struct scope *outer, Dwarf_Addr address);

/* The function that has the address and is not inlined, or NULL. */
struct scope *scope_of_function(struct debug_module *debug, Dwarf_Addr address);

/* An attribute of the entry or of its declaration, or NULL. */
const char *die_string(Dwarf_Die *die, unsigned name);

#endif
