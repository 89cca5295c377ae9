/* Finds the malloc blocks that nothing points to. */
#ifndef DANGLE_LEAK_LEAKS_H
#define DANGLE_LEAK_LEAKS_H

#include "base/util.h"

/* Reports them, and returns how many blocks were not suppressed. */
size_t leaks_check(void);

#endif
