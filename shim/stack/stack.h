/* Call stacks: taken cheaply, stored once, named by a small id. Our own frames are left out. */
#ifndef DANGLE_STACK_STACK_H
#define DANGLE_STACK_STACK_H

#include "arch/cpu.h"
#include "stack/stored_stack.h"

/* The depth of the stack at which an error is found, whatever the depth option says. */
#define ERROR_STACK_DEPTH 64

/* Records up to depth frames, starting at CALLER_FRAME(). Takes no lock once the stack has been
 * seen. Do not call it with a lock held that fork takes after the heap's. */
stack_id stack_capture(const struct frame *from, unsigned depth);

/* The stack of the code that a signal interrupted. */
stack_id stack_capture_context(const ucontext_t *context);

#endif
