/* Learning that dlclose is about to unmap a library that we point into. */
#ifndef DANGLE_API_HANDLE_UNLOAD_H
#define DANGLE_API_HANDLE_UNLOAD_H

#include "base/memory.h"

/* Watches the library at address, if there is one. Returns whether any module is there. */
bool unload_watch(uintptr_t address);

/* Call from a constructor. The handler runs after the library's destructors, while it is still
 * mapped, and never at exit. */
void unload_set_handler(void (*handler)(struct range library));

#endif
