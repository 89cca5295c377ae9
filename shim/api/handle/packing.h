/* Compaction of the heap's spans. */
#ifndef DANGLE_API_HANDLE_PACKING_H
#define DANGLE_API_HANDLE_PACKING_H

#include "api/handle/storage.h"

typedef bool block_test(dg_handle h);

/* Returns the bytes given back to the system. Callers hold the zone lock and the table lock. */
size_t packing_run(block_test *is_movable, block_mover *move);

#endif
