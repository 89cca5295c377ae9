/* The heap under mlockall, where ulimit -l is the program's to spend. */
#ifndef DANGLE_HEAP_MLOCKALL_H
#define DANGLE_HEAP_MLOCKALL_H

#include <stdbool.h>

/* For when the kernel has refused, since it holds all our mappings against ulimit -l. False, with
 * nothing locked, if the program's own do not fit either. */
bool mlockall_piece_by_piece(int flags);

/* After mlockall: unlocks the views, which could not be revoked, and under a limit our records. */
void mlockall_begin(void);

/* When an allocation has failed: unlocks the slabs too. Returns whether to try again. */
bool mlockall_make_room(void);

#endif
