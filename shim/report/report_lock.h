/* The report lock, and the stack that comes with it. */
#ifndef DANGLE_REPORT_REPORT_LOCK_H
#define DANGLE_REPORT_REPORT_LOCK_H

#include "base/lock.h"
#include "base/sys.h"

/* Only fork takes it directly. */
extern struct lock report_lock;

/* Call at start-up and in a forked child. */
void report_lock_adopt(void);

/* Runs task(argument) with the lock held and every signal blocked, on a stack of our own. Returns
 * false without running it once a fatal report has been written; in any thread but the one that
 * wrote it, that is only after a long wait for the process to end. A NULL task only waits. */
bool report_lock_run(task_function *task, void *argument);

/* For a debugger, which may have stopped the holder: false if the lock does not come soon. */
bool report_lock_try(task_function *task, void *argument);

/* Whether this process has ever taken the lock itself. False in a vfork child. */
bool report_lock_ever_taken(void);

/* For a task to call. */
void report_lock_mark_fatal(void);

#endif
