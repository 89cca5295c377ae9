/* Changing a module's code, and what its symbols stand for. */
#ifndef DANGLE_ELF_PATCH_H
#define DANGLE_ELF_PATCH_H

#include "elf/dynamic.h"

/* Writes to a module's symbol table, or to a relocation that the loader has made. */
bool patch_word(const struct dynamic *module, uintptr_t *word, uintptr_t value);

/* Replaces each occurrence of size bytes in the module's code, which no thread may be running.
 * size is under 256. False if one cannot be changed. */
bool patch_code(const struct dynamic *module, const uint8_t *old, const uint8_t *new, size_t size);

/* From now on the loader finds the module's name at target. Does nothing for 0. False if it cannot
 * be changed. */
bool patch_symbol(const struct dynamic *module, const char *name, uintptr_t target);

/* Makes the whole symbol table writable, or as it was. */
bool patch_open_symbols(const struct dynamic *module, bool is_open);

#endif
