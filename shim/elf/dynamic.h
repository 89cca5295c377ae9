/* The dynamic symbols of loaded modules. Unlike dlsym, this sees every scope, tells a definition
 * from a PLT stub, and leaves dlerror alone. */
#ifndef DANGLE_ELF_DYNAMIC_H
#define DANGLE_ELF_DYNAMIC_H

#include "base/memory.h"

#include <link.h>

struct dynamic {
    const char *name; /* empty for the program */
    uintptr_t bias;
    struct range range;
    const Elf64_Phdr *segments;
    size_t segment_count;
    const Elf64_Dyn *entries;
    Elf64_Sym *symbols;
    const char *strings;
    const uint32_t *gnu_hash, *old_hash;
};

/* Returns true to stop. */
typedef bool dynamic_visitor(const struct dynamic *module, void *context);

/* In load order. Returns whether the visitor stopped. */
bool dynamic_visit(dynamic_visitor *visit, void *context);

/* Takes no lock. False for a module whose headers do not lie at its bias, as in a program that is
 * not position-independent. */
bool dynamic_of(const struct link_map *map, struct dynamic *module);

/* The value of an entry of the dynamic section, or 0. */
uintptr_t dynamic_value(const struct dynamic *module, Elf64_Sxword tag);
uintptr_t dynamic_address(const struct dynamic *module, Elf64_Sxword tag);

/* The module's first definition of name, or the next after previous. */
Elf64_Sym *dynamic_definition(const struct dynamic *module, const char *name,
                              const Elf64_Sym *previous);

/* The address of that definition, or 0. */
uintptr_t dynamic_function(const struct dynamic *module, const char *name);

/* Whether the module takes from elsewhere a symbol that begins with prefix. */
bool dynamic_imports(const struct dynamic *module, const char *prefix);

/* The symbols that the module defines are those from *first up to the result. */
size_t dynamic_definitions(const struct dynamic *module, size_t *first);

bool dynamic_is_ours(const struct dynamic *module);
struct dynamic dynamic_ours(void);

/* The first definition in a module other than ours, or 0. */
uintptr_t dynamic_find_elsewhere(const char *name);

/* The first in a module after ours, or 0. */
uintptr_t dynamic_find_next(const char *name);

#endif
