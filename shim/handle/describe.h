/* What the rest of Dangle may ask about handle blocks. */
#ifndef DANGLE_HANDLE_DESCRIBE_H
#define DANGLE_HANDLE_DESCRIBE_H

#include "report/error.h"

/* Fills state if address is in a live handle's block. Looks at every entry, and takes no lock. */
bool handle_describe_address(uintptr_t address, struct error *state);

#endif
