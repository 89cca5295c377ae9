#include "base/sys.h"

#include "base/sandbox.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <time.h>

#define SMALLEST_PAGE (4 * KIB)
#define LARGEST_PAGE (64 * KIB)

static _Atomic long known_process;
static atomic_bool clock_is_coarse;

void sys_prepare_for_sandbox(void)
{
    known_process = SYS(getpid);
}

void sys_use_coarse_clock(void)
{
    clock_is_coarse = true;
}

/* glibc knows it, and makes the number of the thread's clock from it. */
static long thread_id_from_libc(void)
{
    clockid_t clock = 0;
    pthread_getcpuclockid(pthread_self(), &clock);
    return ~(clock >> 3);
}

static NOINLINE long call_in_sandbox(long number, const long *a)
{
    /* There is no doing without these. */
    int error = number == SYS_exit_group || number == SYS_exit ? 0 : sandbox_objection(number, a);
    if (!error)
        return cpu_syscall(number, a[0], a[1], a[2], a[3], a[4], a[5]);
    if (number == SYS_getpid) {
        /* Under an inherited filter, the first to ask is the first thread. */
        long unknown = 0;
        atomic_compare_exchange_strong(&known_process, &unknown, thread_id_from_libc());
        return known_process;
    }
    return number == SYS_gettid ? thread_id_from_libc() : -error;
}

long sys_call(long number, long a, long b, long c, long d, long e, long f)
{
    if (sandbox_is_anywhere())
        return call_in_sandbox(number, (const long[]){a, b, c, d, e, f});
    return cpu_syscall(number, a, b, c, d, e, f);
}

long sys_clone(task_function *task, void *argument, char *stack_top, unsigned long flags)
{
    const long arguments[SYSTEM_CALL_ARGUMENTS] = {(long)flags, (long)stack_top};
    /* A child that could not end, or be waited for, would be worse than none. */
    bool is_refused = sandbox_is_anywhere() &&
                      (sandbox_objection(SYS_clone, arguments) ||
                       sandbox_objection(SYS_exit, (const long[SYSTEM_CALL_ARGUMENTS]){0}) ||
                       sandbox_objection(SYS_wait4, (const long[SYSTEM_CALL_ARGUMENTS]){0}));
    return is_refused ? -EPERM : cpu_clone(task, argument, stack_top, flags);
}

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
    while (length > 0) {
        long written = SYS(write, fd, bytes, length);
        if (written == -EINTR)
            continue;
        if (written == -EAGAIN) {
            struct pollfd writable = {.fd = fd, .events = POLLOUT};
            struct timespec patience = {.tv_sec = 2};
            long ready = SYS(ppoll, &writable, 1, &patience);
            if (ready > 0 || ready == -EINTR)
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

/* Where nothing better is allowed: a page that is in the way of a new mapping exists. */
static bool is_mapped(uintptr_t address)
{
    long result = -EINVAL;
    for (size_t page = SMALLEST_PAGE; result == -EINVAL && page <= LARGEST_PAGE; page *= 4)
        result = SYS(mmap, align_down(address, page), 1, PROT_NONE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
    if (result >= 0)
        SYS(munmap, result, 1);
    return result == -EEXIST;
}

bool sys_readable(uintptr_t address)
{
    uintptr_t word = align_down(address, sizeof(signal_mask));
    if (word == 0)
        return false;
    /* The kernel copies the set before it rejects the invalid operation. */
    const int invalid_operation = -1;
    long result = SYS(rt_sigprocmask, invalid_operation, word, NULL, sizeof(signal_mask));
    if (result == -EINVAL || result == -EFAULT)
        return result == -EINVAL;
    result = SYS(futex, word, FUTEX_WAIT_PRIVATE, 1, &(struct timespec){0});
    return result == -EPERM || result == -ENOSYS ? is_mapped(word) : result != -EFAULT;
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
    /* The coarse clock lags by up to a tick, and time must not go back. */
    const uint64_t longest_tick = 10000;
    bool is_coarse = atomic_load_explicit(&clock_is_coarse, memory_order_relaxed);
    clock_gettime(is_coarse ? CLOCK_MONOTONIC_COARSE : CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000U + (uint64_t)now.tv_nsec / 1000U +
           (is_coarse ? longest_tick : 0);
}
