/* The heap under mlockall, where ulimit -l is the program's to spend. */
#ifndef DANGLE_HEAP_MLOCKALL_H
#define DANGLE_HEAP_MLOCKALL_H

#include <stdbool.h>

/* After mlockall: unlocks the views, which could not be revoked, and under a limit our records. */
void mlockall_begin(void);

/* When an allocation has failed: unlocks the slabs too. Returns whether to try again. */
bool mlockall_make_room(void);

#endif
