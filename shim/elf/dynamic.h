/* The one reader of loaded modules' dynamic symbols. Unlike dlsym, it sees every scope, tells a
 * definition from a PLT stub, and leaves dlerror alone. Apart from dynamic_visit it calls nothing
 * in libc and takes no lock, so it works in a signal handler and before we are relocated. */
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
    const uint16_t *versions;
};

/* Returns true to stop. */
typedef bool dynamic_visitor(const struct dynamic *module, void *context);

/* In load order. Returns whether the visitor stopped. */
bool dynamic_visit(dynamic_visitor *visit, void *context);

/* Takes no lock. False for a module whose headers do not lie at its bias, as in a program that is
 * not position-independent. */
bool dynamic_of(const struct link_map *map, struct dynamic *module);

/* Fills in all but the range and the segments, for any module. */
void dynamic_tables_of(const struct link_map *map, struct dynamic *module);

/* The same from the bias and the entries. */
void dynamic_read_tables(struct dynamic *module);

/* The program's and ours in the loader's list, or NULL. */
const struct link_map *dynamic_first_map(void);
const struct link_map *dynamic_own_map(void);

/* Whether it is libc, or one of the libraries that became part of it in glibc 2.34. */
bool dynamic_is_glibc(const struct dynamic *module);

/* The value of an entry of the dynamic section, or 0. */
uintptr_t dynamic_value(const struct dynamic *module, Elf64_Sxword tag);
uintptr_t dynamic_address(const struct dynamic *module, Elf64_Sxword tag);

/* The module's first definition of name, or the next after previous. */
Elf64_Sym *dynamic_definition(const struct dynamic *module, const char *name,
                              const Elf64_Sym *previous);

/* Whether other defines the name of this definition of module's too. Quick when it does not. */
bool dynamic_shares(const struct dynamic *module, const Elf64_Sym *symbol,
                    const struct dynamic *other);

/* The address of that definition, or 0. */
uintptr_t dynamic_function(const struct dynamic *module, const char *name);

/* The address that the loader would give for a definition: this runs an IFUNC's resolver. */
uintptr_t dynamic_resolve(const struct dynamic *module, const Elf64_Sym *symbol);

/* The name of the version that a symbol is defined in or asks for; NULL if none. */
const char *dynamic_version(const struct dynamic *module, const Elf64_Sym *symbol);

/* The definition that a reference to that version binds to. With NULL, the default one. */
const Elf64_Sym *dynamic_binding(const struct dynamic *module, const char *name,
                                 const char *version);

#define DYNAMIC_HIDDEN_VERSION 0x8000

/* Older versions have lower indexes. One that is not the default has DYNAMIC_HIDDEN_VERSION too. */
static inline unsigned dynamic_version_index(const struct dynamic *module, const Elf64_Sym *symbol)
{
    return module->versions ? module->versions[symbol - module->symbols] : VER_NDX_GLOBAL;
}

/* A word that the loader fills in from a symbol. */
struct reference {
    const Elf64_Rela *relocation, *end;
    const Elf64_Sym *symbol;
    const char *name;
    uintptr_t *slot;
    bool is_call; /* through the PLT */
};

/* Steps on from the all-zero reference. False after the last. */
bool dynamic_next_reference(const struct dynamic *module, struct reference *reference);

/* Whether the module takes from elsewhere a symbol that begins with prefix. */
bool dynamic_imports(const struct dynamic *module, const char *prefix);

/* The symbols that the module defines are those from *first up to the result. */
size_t dynamic_definitions(const struct dynamic *module, size_t *first);

bool dynamic_is_ours(const struct dynamic *module);
struct dynamic dynamic_ours(void);

#endif
