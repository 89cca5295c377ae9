/* Maps a shared library where the dynamic loader does not see it. So it cannot displace, or be
 * displaced by, the program's own copy of it or of what it depends on, and it calls only the
 * functions that we hand it. It gets no constructors and no thread-local storage. */
#ifndef DANGLE_ELF_PRIVATE_LIBRARY_H
#define DANGLE_ELF_PRIVATE_LIBRARY_H

#include "elf/dynamic.h"

/* The address to use for a symbol that the library does not define. */
typedef uintptr_t import_resolver(const char *name);

/* False if the file is missing, or is not a library for this CPU. */
bool private_library_load(const char *path, import_resolver *resolve, struct dynamic *library);

/* NULL if it has no such symbol. */
void *private_library_symbol(const struct dynamic *library, const char *name);

#endif
