/* What a block is, going by the source of the lines that allocated it. */
#ifndef DANGLE_TOOLS_HOLDERS_ORIGIN_H
#define DANGLE_TOOLS_HOLDERS_ORIGIN_H

#include "tools/holders/types.h"

/* The one record of size bytes that a line names after new or sizeof, or all-zero. */
Dwarf_Die origin_type(uint32_t stack, uint64_t size);

#endif
