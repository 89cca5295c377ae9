/* The set of roots. Callers hold the zone lock. */
#ifndef DANGLE_API_TYPED_ROOT_SET_H
#define DANGLE_API_TYPED_ROOT_SET_H

#include "api/typed/count.h"

struct root {
    dg_handle *place;
    struct cell cell;
    bool local;
    struct root *next_spare;
};

struct root_set {
    struct wordmap places; /* from a place to its struct root */
    bool incomplete;       /* there was no memory for one, so nothing may be collected */
};

extern struct root_set root_set;

/* NULL unless place is a root. */
struct root *root_find(const dg_handle *place);

/* With no registrations yet. NULL, after a warning, if there is no memory. */
struct root *root_create(dg_handle *place);
void root_destroy(struct root *root);

#endif
