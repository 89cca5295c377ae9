/* The checks of system_calls.def, for wrappers that are written by hand. */
#ifndef DANGLE_INTERCEPT_CALLS_KERNEL_H
#define DANGLE_INTERCEPT_CALLS_KERNEL_H

#include "base/compat.h"
#include "elf/lookup.h"
#include "intercept/calls/buffers.h"

/* CHECK_SYSTEM_CALL(ppoll, fds, count, timeout, mask) reports in the name of the function that it
 * is written in. The arguments are in the kernel's order. */
#define CHECK_SYSTEM_CALL(...) CHECK_PADDED(SYS_##__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)
#define CHECK_PADDED(number, ...)                                                                  \
    kernel_check(&(struct checked_call){.name = __func__}, number, SIX_WORDS(__VA_ARGS__))
#define SIX_WORDS(a, b, c, d, e, f, ...)                                                           \
    ((uword[]){(uword)(a), (uword)(b), (uword)(c), (uword)(d), (uword)(e), (uword)(f)})

#define CHECK_BUFFER(buffer, size, access)                                                         \
    buffer_check(&(struct checked_call){.name = __func__}, (uword)(buffer), size, access)

/* Runs the rules of a system call on its six arguments. A call with no name is syscall(). */
void kernel_check(struct checked_call *call, long number, uword *arguments);

/* Notes the result, and errno. Returns whether the rules are to run again. */
bool kernel_note_result(struct checked_call *call, uword result);

/* Calls function with six arguments. If it is NULL, fails with ENOSYS. */
uword kernel_forward(const char *name, any_function *function, const uword *arguments);

/* Calls function with six arguments, between the checks of that system call. */
uword kernel_call_checked(const char *name, long number, any_function *function, uword *arguments);

#endif
