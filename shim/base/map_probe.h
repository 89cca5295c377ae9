/* The process's mappings, found without /proc or a descriptor. */
#ifndef DANGLE_BASE_MAP_PROBE_H
#define DANGLE_BASE_MAP_PROBE_H

#include "base/maps.h"

/* As maps_visit, but neighbours are joined, all pass for writable and private, and only the first
 * stack has a name. No other thread may map or unmap meanwhile. */
bool map_probe_visit(mapping_visitor *visit, void *context);

#endif
