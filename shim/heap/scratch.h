/* Private pages that stand in for revoked ones when the program is to go on after a trap. A page
 * is open for one instruction at a time, so that the next bug on it traps too. Callers must hold a
 * lock.
 */
#ifndef DANGLE_HEAP_SCRATCH_H
#define DANGLE_HEAP_SCRATCH_H

#include "base/fork_steps.h"
#include "heap/block.h"

/* Puts a closed page at address, unless one is there. It starts with what is left of the block. */
void scratch_prepare(uintptr_t address, const struct block *freed);

bool scratch_open(uintptr_t address);
void scratch_close(uintptr_t address);

/* Counts a step on a prepared page, given how long it took to stop other threads, or 0 if there are
 * none. False if the page traps so often that it had better stay open. */
bool scratch_take_step(uintptr_t address, uint64_t stopping_us);

bool scratch_covers(uintptr_t address);

extern const struct fork_hooks scratch_fork;

#endif
