/* Every thread gets a signal stack of ours, so that a report needs nothing of the stack that
 * faulted. The program does not see it, and a usable one of its own takes its place. */
#ifndef DANGLE_INTERCEPT_SIGNALS_SIGNAL_STACK_H
#define DANGLE_INTERCEPT_SIGNALS_SIGNAL_STACK_H

#include "arch/cpu.h"

void signal_stack_provide(void);

/* Runs the task on our stack if the thread has one. Block signals first. */
void signal_stack_run(task_function *task, void *argument);

/* Puts ours in place of the one that this thread lent, which is about to be freed. */
void signal_stack_take_back(void);

#endif
