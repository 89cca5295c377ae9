#include "stop/sleeping_calls.h"

#include "base/compat.h"
#include "base/sys.h"

#include <linux/futex.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <time.h>

#define NO_MASK CALL_ARGUMENTS

/* About 30,000 years, so that adding the time of day cannot overflow. */
#define MOST_SECONDS 1000000000000L

static const struct row {
    uint16_t number;
    uint8_t argument_count, timing, timeout_argument, mask_argument;
} rows[] = {
#ifdef SYS_pause
    {SYS_pause, 0, TIMING_NONE, 0, NO_MASK},
    {SYS_poll, 3, TIMING_KERNEL, 0, NO_MASK},
    {SYS_select, 5, TIMING_TIMEVAL_LEFT, 4, NO_MASK},
    {SYS_epoll_wait, 4, TIMING_MILLISECONDS, 3, NO_MASK},
#endif
    {SYS_restart_syscall, 6, TIMING_KERNEL, 0, NO_MASK},
    {SYS_nanosleep, 2, TIMING_KERNEL, 0, NO_MASK},
    {SYS_clock_nanosleep, 4, TIMING_KERNEL, 0, NO_MASK},
    {SYS_futex, 4, TIMING_KERNEL, 0, NO_MASK},
    {SYS_ppoll, 4, TIMING_TIMESPEC_LEFT, 2, 3},
    {SYS_pselect6, 6, TIMING_TIMESPEC_LEFT, 4, 5},
    {SYS_epoll_pwait, 5, TIMING_MILLISECONDS, 3, 4},
    {SYS_epoll_pwait2, 5, TIMING_TIMESPEC, 3, 4},
    {SYS_rt_sigsuspend, 1, TIMING_NONE, 0, 0},
    {SYS_rt_sigtimedwait, 3, TIMING_TIMESPEC, 2, NO_MASK},
    {SYS_semop, 3, TIMING_NONE, 0, NO_MASK},
    {SYS_semtimedop, 4, TIMING_TIMESPEC, 3, NO_MASK},
    {SYS_msgrcv, 5, TIMING_NONE, 0, NO_MASK},
    {SYS_msgsnd, 4, TIMING_NONE, 0, NO_MASK},
    {SYS_io_getevents, 5, TIMING_TIMESPEC, 4, NO_MASK},
    {SYS_wait4, 4, TIMING_NONE, 0, NO_MASK},
    {SYS_read, 3, TIMING_SOCKET_IN, 0, NO_MASK},
    {SYS_readv, 3, TIMING_SOCKET_IN, 0, NO_MASK},
    {SYS_recvfrom, 6, TIMING_SOCKET_IN, 0, NO_MASK},
    {SYS_recvmsg, 3, TIMING_SOCKET_IN, 0, NO_MASK},
    {SYS_recvmmsg, 5, TIMING_SOCKET_IN, 0, NO_MASK},
    {SYS_accept, 3, TIMING_SOCKET_IN, 0, NO_MASK},
    {SYS_accept4, 4, TIMING_SOCKET_IN, 0, NO_MASK},
    {SYS_write, 3, TIMING_SOCKET_OUT, 0, NO_MASK},
    {SYS_writev, 3, TIMING_SOCKET_OUT, 0, NO_MASK},
    {SYS_sendto, 6, TIMING_SOCKET_OUT, 0, NO_MASK},
    {SYS_sendmsg, 3, TIMING_SOCKET_OUT, 0, NO_MASK},
    {SYS_sendmmsg, 4, TIMING_SOCKET_OUT, 0, NO_MASK},
    {SYS_connect, 3, TIMING_SOCKET_OUT, 0, NO_MASK},
};

static bool is_readable(long address, size_t size)
{
    return sys_readable((uintptr_t)address) && sys_readable((uintptr_t)address + size - 1);
}

static uint64_t microseconds(long seconds, long more)
{
    return (uint64_t)(seconds < MOST_SECONDS ? seconds : MOST_SECONDS) * 1000000 + (uint64_t)more;
}

static bool is_relative(const struct system_call *call)
{
    if (call->number == SYS_futex)
        return ((int)call->argument[1] & FUTEX_CMD_MASK) == FUTEX_WAIT && call->argument[3];
#ifdef SYS_poll
    if (call->number == SYS_poll)
        return (int)call->argument[2] >= 0;
#endif
    return call->number != SYS_clock_nanosleep || !(call->argument[1] & TIMER_ABSTIME);
}

/* False if this call has none. */
static bool read_timeout(const struct system_call *call, struct wait *wait)
{
    long argument = call->argument[wait->timeout_argument];
    struct timeval limit = {0};
    switch (wait->timing) {
    case TIMING_NONE:
        return false;
    case TIMING_KERNEL:
        return is_relative(call);
    case TIMING_MILLISECONDS:
        wait->timeout = (uint64_t)(int)argument * 1000;
        return (int)argument >= 0;
    case TIMING_SOCKET_IN:
    case TIMING_SOCKET_OUT:
        SYS(getsockopt, argument, SOL_SOCKET,
            wait->timing == TIMING_SOCKET_IN ? SO_RCVTIMEO : SO_SNDTIMEO, &limit,
            &(socklen_t){sizeof limit});
        wait->timeout = microseconds(limit.tv_sec, limit.tv_usec);
        return wait->timeout > 0;
    default:
        if (!is_readable(argument, sizeof limit))
            return false;
        /* A timespec has the same shape. */
        memcpy(&limit, (const void *)argument, sizeof limit);
        long unit = wait->timing == TIMING_TIMEVAL_LEFT ? 1 : 1000;
        wait->timeout = microseconds(limit.tv_sec, (limit.tv_usec + unit - 1) / unit);
        return true;
    }
}

static bool has_own_mask(const struct system_call *call, const struct row *row)
{
    long mask = row->mask_argument == NO_MASK ? 0 : call->argument[row->mask_argument];
    if (call->number == SYS_pselect6)
        return mask && is_readable(mask, sizeof(void *)) && *(void *const *)mask;
    return mask != 0;
}

struct wait wait_of(const struct system_call *call)
{
    struct wait wait = {.argument_count = CALL_ARGUMENTS};
    for (const struct row *row = rows; row < rows + COUNT_OF(rows); row++)
        if (row->number == call->number)
            wait = (struct wait){.is_listed = true,
                                 .has_own_mask = has_own_mask(call, row),
                                 .argument_count = row->argument_count,
                                 .timeout_argument = row->timeout_argument,
                                 .timing = row->timing};
    if (!read_timeout(call, &wait))
        wait.timing = TIMING_NONE;
    return wait;
}

bool wait_forgets_time(const struct wait *wait)
{
    return wait->timing == TIMING_MILLISECONDS || wait->timing == TIMING_TIMESPEC ||
           wait->timing == TIMING_SOCKET_IN || wait->timing == TIMING_SOCKET_OUT;
}

static bool waits_for_all(long fd, long flags)
{
    int type = 0;
    return (flags & (MSG_WAITALL | MSG_PEEK)) == MSG_WAITALL &&
           SYS(getsockopt, fd, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){sizeof type}) == 0 &&
           type == SOCK_STREAM;
}

bool wait_next_piece(const struct system_call *call, size_t done, struct system_call *piece)
{
    const long *argument = call->argument;
    const struct iovec *parts = &(struct iovec){(void *)argument[1], (size_t)argument[2]};
    size_t count = 1;
    long flags = argument[3];
    long number = call->number;
    if (number == SYS_writev) {
        parts = (const struct iovec *)argument[1];
        count = (size_t)argument[2];
        number = SYS_write;
    } else if (number == SYS_sendmsg || number == SYS_recvmsg) {
        parts = ((const struct msghdr *)argument[1])->msg_iov;
        count = ((const struct msghdr *)argument[1])->msg_iovlen;
        flags = argument[2];
        number = number == SYS_sendmsg ? SYS_sendto : SYS_recvfrom;
    }
    if (number == SYS_sendto)
        flags = (flags | MSG_NOSIGNAL) & ~(long)MSG_FASTOPEN;
    else if (number != SYS_write && (number != SYS_recvfrom || !waits_for_all(argument[0], flags)))
        return false;

    for (; count > 0 && done >= parts->iov_len; parts++, count--)
        done -= parts->iov_len;
    if (count > 0)
        *piece = (struct system_call){.number = number,
                                      .argument = {argument[0], (long)parts->iov_base + (long)done,
                                                   (long)(parts->iov_len - done), flags}};
    return count > 0;
}
