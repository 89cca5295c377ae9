/* The checked assignment, and the roots. */
#ifndef DANGLE_HANDLE_ASSIGN_H
#define DANGLE_HANDLE_ASSIGN_H

#include "handle/map.h"

struct root_set {
    struct map places; /* from an address, and whether it is a local, to a struct cell */
    bool incomplete;   /* there was no memory for one, so nothing may be collected */
};

/* Under the zone lock. */
extern struct root_set root_set;

#endif
