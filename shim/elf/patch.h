/* Changing what a module's symbols stand for. */
#ifndef DANGLE_ELF_PATCH_H
#define DANGLE_ELF_PATCH_H

#include "elf/dynamic.h"

/* Writes to a module's symbol table, or to a relocation that the loader has made. */
bool patch_word(const struct dynamic *module, uintptr_t *word, uintptr_t value);

/* From now on the loader finds the module's name at target. Does nothing for 0. False if it cannot
 * be changed. */
bool patch_symbol(const struct dynamic *module, const char *name, uintptr_t target);

/* Makes the whole symbol table writable, or as it was. */
bool patch_open_symbols(const struct dynamic *module, bool is_open);

#endif
