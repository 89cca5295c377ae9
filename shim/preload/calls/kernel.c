/* Makes the rules, the wrappers and the switch on system call numbers from table.def. */
#include "preload/calls/kernel.h"

#include "base/memory.h"
#include "base/sys.h"
#include "preload/calls/exec.h"
#include "preload/calls/requests.h"
#include "preload/next_symbol.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <linux/io_uring.h>
#include <linux/seccomp.h>
#include <mqueue.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/msg.h>
#include <sys/sem.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <sys/sysinfo.h>
#include <sys/times.h>
#include <sys/timex.h>
#include <sys/utsname.h>
#include <utime.h>

#include "preload/calls/rules.h"

#define RULES_OF(row) rules_of_##row(call, arguments)
#define LONG_STRING(string) buffer_check_string(call, string, SIZE_MAX)
#define STARTS(directory, path, searches, words, environment)                                      \
    exec_check(call, (int)(directory), (uword)(path), searches, words, environment)
#define FILLS_STRING(buffer, size, has_succeeded)                                                  \
    if (buffer_awaits_result(call, buffer, size) && (has_succeeded))                               \
    WRITES(buffer, strnlen((const char *)(buffer), (size)-1) + 1)

#define FAILS_WITH_NULL (call->has_faulted |= call->is_over && !call->result && errno == EFAULT)

/* The size of a set of that many descriptors. */
#define BITS(count) (align_up(INT(count), 64) / 8)

/* A fortified function ends the program, with no report, when offered more than the object has. */
#define ABORTS(size, object_size) ((size) > (object_size) ? (size) : 0)

/* A stream throws away what it receives with MSG_TRUNC. */
#define RECEIVED(size, flags) ((flags)&MSG_TRUNC ? 0 : (size))

/* All take integers and pointers alone. Some are variadic, so all are called as if they were. */
typedef uword words_function(uword a, ...);

bool kernel_note_result(struct system_call *call, uword result)
{
    call->is_over = true;
    call->result = result;
    call->has_faulted = (int)result == -1 && errno == EFAULT;
    if (UNLIKELY(call->starts_program))
        exec_returned();
    return call->has_faulted || call->wants_result;
}

static uword forward(any_function *function, const uword *arguments)
{
    if (LIKELY(function))
        return ((words_function *)function)(A, B, C, D, E, F);
    errno = ENOSYS;
    return (uword)-1;
}

static NOINLINE uword run(const char *name, call_rules *rules, struct lookup *next, uword *arguments)
{
    struct system_call call = {.name = name};
    rules(&call, arguments);
    uword result = forward(lookup_function(next), arguments);
    if (UNLIKELY(kernel_note_result(&call, result)))
        rules(&call, arguments);
    return result;
}

#define WRAP_AS(id, symbol, name, scope, row, shown)                                               \
    DECLARE_LOOKUP(next_##id, name, scope);                                                        \
    __attribute__((used)) static uword wrapper_##id(uword a, uword b, uword c, uword d, uword e, uword f) \
    {                                                                                              \
        return run(shown, rules_of_##row, &next_##id, (uword[]){a, b, c, d, e, f});                 \
    }                                                                                              \
    __asm__(".weak \"" symbol "\"\n.type \"" symbol "\", %function\n"                              \
            ".set \"" symbol "\", wrapper_" #id);
#define WRAP_ON_LINE(line, ...) WRAP_AS(line, __VA_ARGS__)

#define BOTH(name, ...) LIBC(name, __VA_ARGS__) SYSTEM_CALL(name)
#define KERNEL(name, ...) RULES(name, __VA_ARGS__) SYSTEM_CALL(name)
#define NEWER(name, number, ...) RULES(name, __VA_ARGS__) NUMBERED(name, number)
#define SYSTEM_CALL(name) NUMBERED(name, __NR_##name)
#ifdef __x86_64__
#define OLDER BOTH
#else
#define OLDER LIBC
#endif
#define LIBC(name, ...) VARIANT(name, name, __VA_ARGS__)
#define VARIANT(name, shown, ...) RULES(name, __VA_ARGS__) WRAP(name, name, shown)
#define ALIAS(name, row) WRAP(name, row, row)

#define RULES(row, ...)                                                                            \
    __attribute__((unused)) static void rules_of_##row(struct system_call *call, uword *arguments)  \
    {                                                                                              \
        __VA_ARGS__;                                                                               \
    }
#define WRAP(name, row, shown) WRAP_AS(name, #name, #name, LOOKUP_NEXT, row, #shown)
#define VERSION(name, version, scope, row)                                                         \
    WRAP_ON_LINE(__LINE__, #name version, #name, LOOKUP_##scope, row, #name)
#define NUMBERED(row, number)
#include "preload/calls/table.def"
#undef RULES
#undef WRAP
#undef VERSION
#undef NUMBERED

#define RULES(row, ...)
#define WRAP(name, row, shown)
#define VERSION(name, version, scope, row)
#define NUMBERED(row, number)                                                                      \
    case number:                                                                                   \
        call->name = call->name ? call->name : #row " through syscall";                           \
        return RULES_OF(row);

void kernel_check(struct system_call *call, long number, uword *arguments)
{
    switch (number) {
#include "preload/calls/table.def" // NOLINT(readability-duplicate-include)
    default:
        call->name = call->name ? call->name : "syscall";
        request_unknown(call, arguments);
    }
}

uword kernel_call_checked(const char *name, long number, any_function *function, uword *arguments)
{
    struct system_call call = {.name = name};
    kernel_check(&call, number, arguments);
    uword result = forward(function, arguments);
    if (UNLIKELY(kernel_note_result(&call, result)))
        kernel_check(&call, number, arguments);
    return result;
}

DECLARE_NEXT(__recvfrom_chk);

/* The one function with seven arguments. */
// NOLINTBEGIN(bugprone-reserved-identifier): glibc's name
uword __recvfrom_chk(uword a, uword b, uword c, uword object_size, uword d, uword e, uword f);

EXPORT uword __recvfrom_chk(uword a, uword b, uword c, uword object_size, uword d, uword e, uword f)
{
    struct system_call call = {.name = "recvfrom"};
    uword arguments[] = {a, b, c, d, e, f};
    buffer_check(&call, b, ABORTS(c, object_size), ACCESS_WRITE);
    rules_of_recvfrom(&call, arguments);
    uword result = NEXT(__recvfrom_chk)(a, b, c, object_size, d, e, f);
    if (kernel_note_result(&call, result))
        rules_of_recvfrom(&call, arguments);
    return result;
}
// NOLINTEND(bugprone-reserved-identifier)
