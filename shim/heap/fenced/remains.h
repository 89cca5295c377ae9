/* Copies of the latest fenced blocks to be freed. A program that goes on after a use after free
 * expects to read what it left there. */
#ifndef DANGLE_HEAP_FENCED_REMAINS_H
#define DANGLE_HEAP_FENCED_REMAINS_H

#include "base/memory.h"

/* Does nothing unless an option lets the program go on. Callers must hold a lock. */
void remains_keep(uintptr_t address, size_t size);

/* Copies the wanted part of the block that was at address, if it is still kept. */
void remains_copy(uintptr_t address, struct range wanted, char *copy);

#endif
