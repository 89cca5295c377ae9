#include "base/isolate.h"

#include "base/meta.h"
#include "base/sys.h"

#include <sched.h>
#include <sys/wait.h>

#define TASK_STACK_SIZE (64 * KIB)

bool isolate_run(task_function *task, void *argument)
{
    char *stack = meta_alloc(TASK_STACK_SIZE);
    if (!stack)
        return false;
    signal_mask mask = sys_block_signals();
    long child =
        sys_clone(task, argument, stack + TASK_STACK_SIZE, CLONE_VM | CLONE_VFORK | CLONE_UNTRACED);
    if (child > 0)
        SYS(wait4, child, NULL, __WCLONE, NULL);
    sys_restore_signals(mask);
    meta_free(stack, TASK_STACK_SIZE);
    return child > 0;
}
