/* What /proc says of this process's threads. One caller at a time. */
#ifndef DANGLE_STOP_TASKS_H
#define DANGLE_STOP_TASKS_H

#include "arch/interrupted.h"
#include "base/sys.h"

/* False if they cannot all be listed, or if visit is false. Without /proc, may_search allows trying
 * every thread id, which is slow; all that is known of a thread then is whether it exists. */
bool tasks_visit(bool (*visit)(pid_t tid), bool may_search);

enum task_state {
    TASK_GONE,
    TASK_RUNNING,
    TASK_ASLEEP, /* a signal would wake it */
    TASK_HELD,   /* by the disk, vfork or a debugger */
    TASK_UNKNOWN
};

struct task_status {
    enum task_state state;
    signal_mask pending, blocked;
};

struct task_status task_status(pid_t tid);

/* The call that it sleeps in, which is CALL_UNKNOWN if we may not know. False if it has woken. */
bool task_call(pid_t tid, struct system_call *call);

struct sleep_start {
    uint64_t time;   /* sys_microseconds(), erring late; 0 if not known */
    uint64_t sleeps; /* how often the thread has gone to sleep, as getrusage counts */
};

struct sleep_start task_sleep_start(pid_t tid);

#endif
