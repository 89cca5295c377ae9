#include "report/stderr_holder.h"

#include "base/lock.h"
#include "base/meta.h"
#include "base/notice.h"
#include "base/sys.h"
#include "report/helper_process.h"

#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define KEEPER_STACK_SIZE (16 * KIB)
#define CHECK_INTERVAL_MS 100

enum turn {
    TURN_KEEPER,
    TURN_PROGRAM
};

static struct {
    dev_t device;
    ino_t inode;
    long pid, program;
    _Atomic uint32_t turn;
    const char *bytes;
    size_t length;
    bool written;
} keeper;

void stderr_holder_note_stderr(void)
{
    struct stat status = {0};
    SYS(fstat, STDERR_FILENO, &status);
    keeper.device = status.st_dev;
    keeper.inode = status.st_ino;
}

static void pass_turn(enum turn turn)
{
    keeper.turn = turn;
    futex_wake(&keeper.turn, 1);
}

static void serve(void *unused)
{
    (void)unused;
    SYS(prctl, PR_SET_PDEATHSIG, SIGKILL);
    helper_process_start(STDERR_FILENO);
    while (SYS(getppid) == keeper.program) {
        pass_turn(TURN_PROGRAM);
        while (keeper.turn != TURN_KEEPER)
            futex_wait(&keeper.turn, TURN_PROGRAM, 0);
        keeper.written = sys_write_all(STDERR_FILENO, keeper.bytes, keeper.length);
    }
}

static bool await_keeper(void)
{
    while (keeper.turn != TURN_PROGRAM) {
        futex_wait(&keeper.turn, TURN_KEEPER, CHECK_INTERVAL_MS);
        if (SYS(wait4, keeper.pid, NULL, __WCLONE | WNOHANG, NULL) != 0) {
            stderr_holder_forget();
            return false;
        }
    }
    return true;
}

void stderr_holder_start(void)
{
    struct stat status = {0};
    if (keeper.pid > 0 || SYS(fstat, notice_descriptor(), &status) != 0 ||
        status.st_dev != keeper.device || status.st_ino != keeper.inode)
        return;
    char *stack = meta_alloc(KEEPER_STACK_SIZE);
    if (!stack)
        return;
    keeper.program = SYS(getpid);
    keeper.turn = TURN_KEEPER;
    keeper.pid = cpu_clone(serve, NULL, stack + KEEPER_STACK_SIZE, CLONE_VM | CLONE_UNTRACED);
    if (keeper.pid > 0)
        await_keeper();
}

void stderr_holder_stop(void)
{
    if (keeper.pid <= 0)
        return;
    SYS(kill, keeper.pid, SIGKILL);
    SYS(wait4, keeper.pid, NULL, __WCLONE, NULL);
    stderr_holder_forget();
}

void stderr_holder_forget(void)
{
    keeper.pid = 0;
}

bool stderr_holder_write(const char *bytes, size_t length)
{
    if (keeper.pid <= 0)
        return false;
    keeper.bytes = bytes;
    keeper.length = length;
    pass_turn(TURN_KEEPER);
    return await_keeper() && keeper.written;
}
