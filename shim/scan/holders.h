/* Names the pointers to freed blocks. */
#ifndef DANGLE_SCAN_HOLDERS_H
#define DANGLE_SCAN_HOLDERS_H

#include "base/util.h"

/* From now on, reports have their holders. */
void holders_start(void);

/* Lists the reachable pointers to freed blocks. Returns how many were not suppressed. */
size_t holders_list_dangling(void);

#endif
