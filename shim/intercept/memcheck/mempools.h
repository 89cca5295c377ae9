/* The blocks that a program describes to Valgrind. Each is one of the heap's lone blocks, so they
 * count in a search for leaks. A pool is named by any number; pool 0 has the malloc-like blocks. */
#ifndef DANGLE_INTERCEPT_MEMCHECK_MEMPOOLS_H
#define DANGLE_INTERCEPT_MEMCHECK_MEMPOOLS_H

#include "report/diagnosis.h"

#define MALLOC_LIKE 0

/* False in a signal handler that has interrupted us. The others need this lock. */
bool mempools_lock(void);
void mempools_unlock(void);

void mempools_create(uintptr_t name);
bool mempools_has(uintptr_t name);
void mempools_rename(uintptr_t name, uintptr_t new_name);
void mempools_destroy(uintptr_t name);

void mempools_allocate(uintptr_t name, uintptr_t address, size_t size, struct event event);

/* False if the pool exists and has no such block. */
bool mempools_free(uintptr_t name, uintptr_t address);

void mempools_move(uintptr_t name, uintptr_t address, uintptr_t new_address, size_t size);

/* Frees the blocks outside the range, and cuts those that cross its ends. */
void mempools_trim(uintptr_t name, struct range kept);

#endif
