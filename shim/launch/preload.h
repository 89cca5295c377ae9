/* Puts our library first in LD_PRELOAD. */
#ifndef DANGLE_LAUNCH_PRELOAD_H
#define DANGLE_LAUNCH_PRELOAD_H

/* Exits if it cannot. Returns the path of dangle-report if the library will not be able to find
 * that by itself, and otherwise NULL. */
const char *preload_export(void);

#endif
