/* Every thread gets a signal stack of ours, so that a report needs nothing of the stack that
 * faulted. The program does not see it, and a usable one of its own takes its place. */
#ifndef DANGLE_PRELOAD_SIGNALS_SIGNAL_STACK_H
#define DANGLE_PRELOAD_SIGNALS_SIGNAL_STACK_H

#include "arch/cpu.h"

void signal_stack_provide(void);

/* Runs the task on our stack if the thread has one. Block signals first. */
void signal_stack_run(task_function *task, void *argument);

/* The block that holds the program's own signal stack, or 0. Call the function before that is
 * freed: the kernel would kill the thread at its next signal, with no report. */
extern __thread uintptr_t signal_stack_block;
void signal_stack_lose_block(void);

/* Before a handler that was to run on the program's stack: reports if that has been freed. */
void signal_stack_check(void);

#endif
