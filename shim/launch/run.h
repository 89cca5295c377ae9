/* A run is the first process that has us in LD_PRELOAD, with all its descendants. */
#ifndef DANGLE_LAUNCH_RUN_H
#define DANGLE_LAUNCH_RUN_H

#include "base/util.h"

/* False if a process of this run has claimed the key before. True when in doubt. Needs 128 KiB of
 * stack. */
bool run_claim(uint64_t key);

#endif
