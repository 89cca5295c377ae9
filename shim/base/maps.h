/* The process's mappings, as the kernel lists them. */
#ifndef DANGLE_BASE_MAPS_H
#define DANGLE_BASE_MAPS_H

#include "base/memory.h"

struct mapping {
    struct range range;
    bool readable, writable, shared;
    const char *name; /* a path, "[stack]" and the like, or empty */
};

typedef void mapping_visitor(const struct mapping *mapping, void *context);

/* Visits them in address order, holding a descriptor meanwhile. False if /proc cannot be read. */
bool maps_visit(mapping_visitor *visit, void *context);

#endif
