/* System calls made directly. They leave errno alone, are not cancellation points, and bypass
 * every wrapper, ours included. A failure is -errno. */
#ifndef DANGLE_BASE_SYS_H
#define DANGLE_BASE_SYS_H

#include "arch/cpu.h"
#include "base/util.h"

#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/types.h>

/* SYS(write, fd, buffer, length). It does not nest. A call that the program's seccomp filter
 * forbids is not made, and fails. */
#define SYS(...) SYS_PADDED(sys_call, SYS_##__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)

/* For a call that the program asked for, which must meet its filter as it would without us. */
#define SYS_AS_PROGRAM(...) SYS_PADDED(cpu_syscall, SYS_##__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)

#define SYS_PADDED(call, number, a, b, c, d, e, f, ...)                                            \
    call(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))

long sys_call(long number, long a, long b, long c, long d, long e, long f);

/* As cpu_clone, unless a filter forbids it. */
long sys_clone(task_function *task, void *argument, char *stack_top, unsigned long flags);

/* Call before a filter is installed, to learn what it may not let us ask afterwards. */
void sys_prepare_for_sandbox(void);

/* From now on, tell the time with neither a system call nor the CPU's counter. */
void sys_use_coarse_clock(void);

/* The kernel's signal set, which is much smaller than sigset_t. */
typedef uint64_t signal_mask;

static inline signal_mask signal_bit(int number)
{
    return (signal_mask)1 << (number - 1);
}

/* Returns the mask to restore. */
signal_mask sys_block_signals(void);
void sys_restore_signals(signal_mask mask);

void sys_raise(int signal_number);

/* Ends the process by the signal's default action, whatever handler or mask is in force. */
_Noreturn void sys_die_of(int signal_number);

bool sys_write_all(int fd, const char *bytes, size_t length);

/* Ask the first before writing with signals blocked. If the write fails, the second drops the
 * SIGPIPE or SIGXFSZ that it raised. */
signal_mask sys_pending_signals(void);
void sys_forget_write_signals(signal_mask pending_before);

/* Reads the start of a small file and terminates it. Returns the length or -errno. */
long sys_read_file(const char *path, char *buffer, size_t capacity);

/* Whether the page that holds address can be read. Never faults. */
bool sys_readable(uintptr_t address);

/* RLIM_INFINITY if it cannot be read. */
rlim_t sys_soft_limit(int resource);

/* Monotonic. */
uint64_t sys_microseconds(void);

#endif
