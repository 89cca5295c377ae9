/* Changing what a module's symbols stand for. */
#ifndef DANGLE_ELF_PATCH_H
#define DANGLE_ELF_PATCH_H

#include "elf/dynamic.h"

/* Writes to a module's symbol table, or to a relocation that the loader has made. */
bool patch_word(const struct dynamic *module, uintptr_t *word, uintptr_t value);

/* From now on the loader finds the module's name at target. False if it cannot be changed. */
bool patch_symbol(const struct dynamic *module, const char *name, uintptr_t target);

#endif
