/* Finds the malloc blocks that nothing points to. */
#ifndef DANGLE_HEAP_LEAKS_H
#define DANGLE_HEAP_LEAKS_H

#include "base/util.h"

/* Reports them, and returns how many blocks were not suppressed. */
size_t leaks_check(void);

#endif
