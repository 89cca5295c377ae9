/* Compaction of the heap's spans. */
#ifndef DANGLE_HANDLE_PACKING_H
#define DANGLE_HANDLE_PACKING_H

#include <stddef.h>

/* Returns the bytes given back to the system. Callers hold the zone lock and the table lock. */
size_t packing_run(void);

#endif
