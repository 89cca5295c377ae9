/* Call stacks: taken cheaply, stored once, named by a small id. Our own frames are left out. */
#ifndef DANGLE_TRACE_STACK_H
#define DANGLE_TRACE_STACK_H

#include "arch/cpu.h"
#include "trace/module.h"

/* Equal stacks have equal ids. Ids are dense from 1 and fit in STACK_ID_BITS. */
typedef uint32_t stack_id;
#define STACK_NONE ((stack_id)0)
#define STACK_ID_BITS 24

/* The depth of the stack at which an error is found, whatever the depth option says. */
#define ERROR_STACK_DEPTH 64

struct stack_frame {
    uintptr_t pc;                /* inside the faulting instruction or the call itself */
    const struct module *module; /* as loaded at the time; NULL for generated code */
};

/* Records up to depth frames, starting at CALLER_FRAME(). Takes no lock once the stack has been
 * seen. Do not call it with a lock of FORK_HEAP or later held. */
stack_id stack_capture(struct frame from, unsigned depth);

/* The stack of the code that a signal interrupted. */
stack_id stack_capture_context(const ucontext_t *context);

size_t stack_depth(stack_id stack);
struct stack_frame stack_frame_at(stack_id stack, size_t index);

enum stack_end {
    STACK_AT_DEPTH, /* it has as many frames as were asked for */
    STACK_WHOLE,
    STACK_LOST /* the caller of its last frame could not be found */
};

enum stack_end stack_ending(stack_id stack);

#endif
