/* Blocks of the heap: their memory, and their way into and out of the table. Callers hold the table
 * lock. */
#ifndef DANGLE_API_HANDLE_STORAGE_H
#define DANGLE_API_HANDLE_STORAGE_H

#include "api/handle/handle_span.h"

/* Zeroed memory for the size, alignment and birth of the opening. The address is 0 on failure. */
struct handle_place block_allocate(const struct opening *opening);

/* cause is API_RESIZE or API_COMPACT if the block has only moved. */
void block_deallocate(struct handle_place placement, size_t size, enum api_call cause);

/* Resizes h without copying it here, if that can be done. The caller has marked it as moving. */
bool block_stretch(dg_handle h, size_t size, struct handle_event resize);

/* Copies h, which keeps its size, to another place. False if it must stay. */
typedef bool block_mover(dg_handle h, struct handle_place to);

/* For a block that has been copied. Its parts follow it, or die if size cuts them off. */
void block_place(dg_handle h, struct handle_place to, size_t size, struct handle_event move);

/* None if the table is full. */
dg_handle block_open(const struct opening *opening);

/* Makes a dg_static die with the block that it points into. */
void block_add_part(dg_handle whole, dg_handle part);

/* Closes the entry and those of its parts, and frees the block's memory if that is the heap's. */
void block_close(dg_handle h, struct handle_event death);

/* With a host, which takes memory back at each kill: how far the bytes in use have fallen from
 * their peak since the last call. */
size_t block_bytes_released(void);

#endif
