/* The focus option: the stacks whose blocks are all fenced. */
#ifndef DANGLE_HEAP_FOCUS_H
#define DANGLE_HEAP_FOCUS_H

#include "stack/stack.h"

/* Names the same stack in every run of the same binaries, wherever they are loaded. */
uint64_t focus_id_of(stack_id stack);

/* Reads the option. Returns whether it is set. */
bool focus_start(void);

bool focus_includes(stack_id stack);

#endif
