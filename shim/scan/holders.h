/* Names the pointers to freed blocks. */
#ifndef DANGLE_SCAN_HOLDERS_H
#define DANGLE_SCAN_HOLDERS_H

#include "base/util.h"

/* From now on, reports have their holders. */
void holders_start(void);

/* Lists the reachable pointers to freed blocks. Returns how many were not suppressed. */
size_t holders_list_dangling(void);

/* The same, once, if the option asks for it. Call it before the exit handlers run: a destroyed
 * object keeps its pointers. */
void holders_list_at_exit(void);

#endif
