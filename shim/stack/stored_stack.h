/* A stack once it has been taken: its small id, and its frames, which the depot keeps. */
#ifndef DANGLE_STACK_STORED_STACK_H
#define DANGLE_STACK_STORED_STACK_H

#include "elf/module.h"

/* Equal stacks have equal ids. Ids are dense from 1 and fit in STACK_ID_BITS. */
typedef uint32_t stack_id;
#define STACK_NONE ((stack_id)0)
#define STACK_ID_BITS 24

struct stack_frame {
    uintptr_t pc;                /* inside the faulting instruction or the call itself */
    const struct module *module; /* as loaded at the time; NULL for generated code */
};

size_t stack_depth(stack_id stack);
struct stack_frame stack_frame_at(stack_id stack, size_t index);

enum stack_end {
    STACK_AT_DEPTH, /* it has as many frames as were asked for */
    STACK_WHOLE,
    STACK_LOST /* the caller of its last frame could not be found */
};

enum stack_end stack_ending(stack_id stack);

#endif
