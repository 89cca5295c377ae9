/* For processes of ours that share the program's memory but have a copy of its descriptors. */
#ifndef DANGLE_REPORT_HELPER_PROCESS_H
#define DANGLE_REPORT_HELPER_PROCESS_H

#include "arch/cpu.h"

/* Closes every descriptor, and lifts the soft limits on descriptors,
 * processes and address space. Never call it in the program's own process. */
void helper_process_start(void);

/* Runs a task that opens files. If no process can be started for that it runs here, since a
 * descriptor borrowed for a moment is better than a report lost. */
void helper_process_run(task_function *task, void *argument);

#endif
