/* A rough map of where blocks have ever been, which saves most searches by address. It leaves out
 * storage that the program gave to a zone. It needs no lock. */
#ifndef DANGLE_API_HANDLE_COVERAGE_H
#define DANGLE_API_HANDLE_COVERAGE_H

#include "base/memory.h"

void coverage_add(struct range range);

/* May be true of an address that was never added. */
bool coverage_includes(uintptr_t address);

#endif
