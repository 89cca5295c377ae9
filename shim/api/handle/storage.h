/* Blocks of the heap: their memory, and their way into and out of the table. Callers hold the table
 * lock. */
#ifndef DANGLE_API_HANDLE_STORAGE_H
#define DANGLE_API_HANDLE_STORAGE_H

#include "api/handle/handle_span.h"

/* Zeroed. The address is 0 on failure. */
struct handle_place block_allocate(size_t size, size_t alignment);
void block_deallocate(struct handle_place placement, size_t size);

/* Resizes h without copying it, if that can be done. The caller has marked it as moving. */
bool block_stretch(dg_handle h, size_t size);

/* Copies h, which keeps its size, to another place. False if it must stay. */
typedef bool block_mover(dg_handle h, struct handle_place to);

/* None if the table is full. */
dg_handle block_open(const struct opening *opening);

/* Closes the entry, and frees the block's memory if that is the heap's. */
void block_close(dg_handle h, struct handle_event death);

#endif
