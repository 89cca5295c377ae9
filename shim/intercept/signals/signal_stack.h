/* Every thread gets a signal stack of ours, so that a report needs nothing of the stack that
 * faulted. The program does not see it, and a usable one of its own takes its place. */
#ifndef DANGLE_INTERCEPT_SIGNALS_SIGNAL_STACK_H
#define DANGLE_INTERCEPT_SIGNALS_SIGNAL_STACK_H

#include "arch/cpu.h"

#include <signal.h>

void signal_stack_provide(void);

/* Runs the task on our stack if the thread has one. Block signals first. */
void signal_stack_run(task_function *task, void *argument);

/* For CPU_MOVING_HANDLER. SA_ONSTACK means the ordinary stack to a thread that has no signal stack
 * of the program's, so this moves the kernel's frame there from ours. entry is the handler's own
 * address. */
uintptr_t signal_stack_move_frame(const siginfo_t *info, ucontext_t *context, uintptr_t sp,
                                  uintptr_t entry);

/* Puts ours in place of the one that this thread lent, which is about to be freed. */
void signal_stack_take_back(void);

#endif
