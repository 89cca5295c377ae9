/* Reading a stack whose unwind data may lie, without ever faulting. */
#ifndef DANGLE_STACK_READABLE_H
#define DANGLE_STACK_READABLE_H

#include "base/memory.h"

/* Addresses around sp that are known to be readable; empty if none are. */
struct range readable_stack(uintptr_t sp);

/* As much of the thread's own stack as has been seen. */
struct range readable_own_stack(void);

/* Moves the window to the word at address, if that can be read. Costs a system call. */
bool readable_probe(struct range *window, uintptr_t address);

static inline bool read_word(struct range *window, uintptr_t address, uintptr_t *word)
{
    if (UNLIKELY(address % sizeof *word != 0 ||
                 (!range_contains(*window, address) && !readable_probe(window, address))))
        return false;
    *word = *(const uintptr_t *)address;
    return true;
}

#endif
