/* Work that opens descriptors or starts processes, kept out of the program's sight. */
#ifndef DANGLE_BASE_ISOLATE_H
#define DANGLE_BASE_ISOLATE_H

#include "arch/cpu.h"

/* Runs task(argument) in a process that shares our memory and this thread's TLS but has its own
 * copy of the descriptor table, limits and dispositions, with every signal blocked. It raises no
 * SIGCHLD and wait() never returns it. Returns when it has ended, or false if it could not start.
 */
bool isolate_run(task_function *task, void *argument);

#endif
