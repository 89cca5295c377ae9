/* Finds the malloc blocks that nothing points to. */
#ifndef DANGLE_SCAN_LEAKS_H
#define DANGLE_SCAN_LEAKS_H

#include "base/util.h"

struct entry_point;

/* Reports them, and returns how many lost blocks were not suppressed. */
size_t leaks_check(void);

/* The same, for a thread whose own roots are as they were at that point. */
size_t leaks_check_from(const struct entry_point *caller);

#endif
