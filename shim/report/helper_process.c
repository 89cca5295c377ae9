#include "report/helper_process.h"

#include "base/compat.h"
#include "base/isolate.h"
#include "base/sys.h"

#include <limits.h>
#include <sys/resource.h>
#include <sys/select.h>

struct helper_task {
    task_function *task;
    void *argument;
};

static void lift_limit(int resource)
{
    struct rlimit limit = {0};
    if (SYS(prlimit64, 0, resource, NULL, &limit) != 0)
        return;
    limit.rlim_cur = limit.rlim_max;
    SYS(prlimit64, 0, resource, &limit, NULL);
}

void helper_process_start(void)
{
    /* close_range needs Linux 5.9, and some sandboxes refuse it. */
    if (SYS(close_range, 0, UINT_MAX, 0) != 0)
        for (int fd = 0; fd < FD_SETSIZE; fd++)
            SYS(close, fd);
    lift_limit(RLIMIT_NOFILE);
    lift_limit(RLIMIT_NPROC);
    lift_limit(RLIMIT_AS);
    lift_limit(RLIMIT_DATA);
}

static void start_and_call(void *argument)
{
    const struct helper_task *call = argument;
    helper_process_start();
    call->task(call->argument);
}

void helper_process_run(task_function *task, void *argument)
{
    struct helper_task call = {task, argument};
    if (!isolate_run(start_and_call, &call))
        task(argument);
}
