#include "base/sys.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <time.h>

signal_mask sys_block_signals(void)
{
    signal_mask all = ~(signal_mask)0;
    signal_mask previous = 0;
    SYS(rt_sigprocmask, SIG_SETMASK, &all, &previous, sizeof all);
    return previous;
}

void sys_restore_signals(signal_mask mask)
{
    SYS(rt_sigprocmask, SIG_SETMASK, &mask, NULL, sizeof mask);
}

void sys_raise(int signal_number)
{
    long process = SYS(getpid);
    long thread = SYS(gettid);
    SYS(tgkill, process, thread, signal_number);
}

void sys_die_of(int signal_number)
{
    const uintptr_t default_action[4] = {0};
    SYS(rt_sigaction, signal_number, default_action, NULL, sizeof(signal_mask));
    sys_restore_signals(~signal_bit(signal_number));
    sys_raise(signal_number);
    /* The first process of a namespace ignores its own signals. */
    for (;;)
        SYS(exit_group, 128 + signal_number);
}

bool sys_write_all(int fd, const char *bytes, size_t length)
{
    enum {
        PATIENCE_MS = 2000
    };
    while (length > 0) {
        long written = SYS(write, fd, bytes, length);
        if (written == -EINTR)
            continue;
        if (written == -EAGAIN) {
            struct pollfd writable = {.fd = fd, .events = POLLOUT};
            if (SYS(poll, &writable, 1, PATIENCE_MS) != 0)
                continue;
        }
        if (written <= 0)
            return false;
        bytes += written;
        length -= (size_t)written;
    }
    return true;
}

signal_mask sys_pending_signals(void)
{
    signal_mask pending = 0;
    SYS(rt_sigpending, &pending, sizeof pending);
    return pending;
}

void sys_forget_write_signals(signal_mask pending_before)
{
    signal_mask raised = (signal_bit(SIGPIPE) | signal_bit(SIGXFSZ)) & ~pending_before;
    struct timespec no_wait = {0};
    SYS(rt_sigtimedwait, &raised, NULL, &no_wait, sizeof raised);
}

long sys_read_file(const char *path, char *buffer, size_t capacity)
{
    long fd = SYS(openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return fd;
    size_t length = 0;
    long count = 0;
    while ((count = SYS(read, fd, buffer + length, capacity - 1 - length)) > 0)
        length += (size_t)count;
    SYS(close, fd);
    buffer[length] = '\0';
    return count < 0 ? count : (long)length;
}

bool sys_readable(uintptr_t address)
{
    /* The kernel copies the set before it rejects the invalid operation. No sandbox forbids this
     * call, and it needs no descriptor. */
    const int invalid_operation = -1;
    uintptr_t word = align_down(address, sizeof(signal_mask));
    return word != 0 &&
           SYS(rt_sigprocmask, invalid_operation, word, NULL, sizeof(signal_mask)) == -EINVAL;
}

rlim_t sys_soft_limit(int resource)
{
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
    SYS(prlimit64, 0, resource, NULL, &limit);
    return limit.rlim_cur;
}

uint64_t sys_microseconds(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000U + (uint64_t)now.tv_nsec / 1000U;
}
