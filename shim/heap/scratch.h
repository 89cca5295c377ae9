/* Private pages that stand in for revoked ones when the program is to go on after a trap. A page
 * is open for one instruction at a time, so that the next bug on it traps too. */
#ifndef DANGLE_HEAP_SCRATCH_H
#define DANGLE_HEAP_SCRATCH_H

#include "heap/block.h"

enum scratch_result {
    SCRATCH_FAILED,
    SCRATCH_OPEN_BRIEFLY, /* call scratch_close after the instruction */
    SCRATCH_LEFT_OPEN,    /* the page traps so often that the program would crawl */
};

/* A new page starts with what is left of the freed block. */
enum scratch_result scratch_open(uintptr_t address, const struct block *freed, bool can_step);
void scratch_close(uintptr_t address);
bool scratch_covers(uintptr_t address);

/* For a forked child, whose views are mapped afresh. */
void scratch_forget(void);

#endif
