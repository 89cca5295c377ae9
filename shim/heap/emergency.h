/* Blocks for a signal handler that interrupted malloc and calls it again. That is not allowed, but
 * programs do it and glibc mostly survives. Each is a mapping of its own, made with no lock. */
#ifndef DANGLE_HEAP_EMERGENCY_H
#define DANGLE_HEAP_EMERGENCY_H

#include "base/util.h"

/* Zeroed. NULL when out of memory. */
void *emergency_allocate(size_t size, size_t alignment);

/* Both are false if address is not such a block. */
bool emergency_size(uintptr_t address, size_t *size);
bool emergency_free(uintptr_t address);

#endif
