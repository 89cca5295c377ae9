/* What the rest of Dangle may ask about handle blocks. */
#ifndef DANGLE_API_HANDLE_DESCRIBE_H
#define DANGLE_API_HANDLE_DESCRIBE_H

#include "report/error.h"

#include <dangle.h>

/* Both look at every entry, and take no lock. */

/* The innermost block that has all these bytes, or none. */
dg_handle handle_around(uintptr_t address, size_t size);

/* Fills state if address is in a live handle's block. */
bool handle_describe_address(uintptr_t address, struct error *state);

#endif
