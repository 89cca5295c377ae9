/* What reports may ask about handle blocks. These look at every entry, and take no lock. */
#ifndef DANGLE_API_HANDLE_DESCRIBE_H
#define DANGLE_API_HANDLE_DESCRIBE_H

#include "report/error.h"

/* Fills state if address is in a live handle's block. */
bool handle_describe_address(uintptr_t address, struct error *state);

/* For an error that came through a raw pointer: adds the handle of its block, and the calls of the
 * API that made and ended it. */
void handle_name_in_error(struct error *error);

#endif
