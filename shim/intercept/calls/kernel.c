/* Makes the rules and the switch on system call numbers from system_calls.def. */
#include "intercept/calls/kernel.h"

#include "base/memory.h"
#include "base/sys.h"
#include "intercept/calls/requests.h"
#include "intercept/client.h"
#include "report/kept_symbols.h"
#include "stop/interruption.h"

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

#include "intercept/calls/vocabulary.h"

#define RULES_OF(row) rules_of_##row(call, arguments)
#define LONG_STRING(string) buffer_check_string(call, string, SIZE_MAX)
#define STARTS(directory, path, searches, words, environment)                                      \
    buffer_check_program(                                                                          \
        call, (struct program){(int)(directory), searches, (uword)(path), words, environment})
#define FILLS_STRING(buffer, size, has_succeeded)                                                  \
    if (buffer_awaits_result(call, buffer, size) && (has_succeeded))                               \
    WRITES(buffer, strnlen((const char *)(buffer), (size)-1) + 1)

#define FAILS_WITH_NULL (call->has_faulted |= call->is_over && !call->result && errno == EFAULT)

/* All take integers and pointers alone. Some are variadic, so all are called as if they were. */
typedef uword words_function(uword a, ...);

bool kernel_note_result(struct checked_call *call, uword result)
{
    call->is_over = true;
    call->result = result;
    call->has_faulted = (int)result == -1 && errno == EFAULT;
    return call->has_faulted || call->wants_result;
}

uword kernel_forward(const char *name, any_function *function, const uword *arguments)
{
    if (UNLIKELY(!function)) {
        errno = ENOSYS;
        return (uword)-1;
    }
    uword result =
        UNINTERRUPTED(name, CALL_UNKNOWN, ((words_function *)function)(A, B, C, D, E, F));
    if (UNLIKELY(client_is_followed))
        open_files_note_call(name, arguments, result);
    return result;
}

#define RULES(row, ...)                                                                            \
    call_rules rules_of_##row;                                                                     \
    void rules_of_##row(struct checked_call *call, uword *arguments)                               \
    {                                                                                              \
        call->arguments = arguments;                                                               \
        __VA_ARGS__;                                                                               \
    }
#define WRAP(name, row, shown)
#define SINCE(minor, name)
#define VERSION(name, version, scope, row)
#define NUMBERED(row, number)
#include "intercept/calls/system_calls.def"
#undef RULES
#undef NUMBERED

#define RULES(row, ...)
#define NUMBERED(row, number)                                                                      \
    case number:                                                                                   \
        call->name = call->name ? call->name : #row " through syscall";                            \
        call->system_call = #row;                                                                  \
        return RULES_OF(row);

void kernel_check(struct checked_call *call, long number, uword *arguments)
{
    switch (number) {
#include "intercept/calls/system_calls.def" // NOLINT(readability-duplicate-include)
    default:
        call->name = call->name ? call->name : "syscall";
        request_unknown(call, arguments);
    }
}

uword kernel_call_checked(const char *name, long number, any_function *function, uword *arguments)
{
    struct checked_call call = {.name = name};
    kernel_check(&call, number, arguments);
    uword result = kernel_forward(name, function, arguments);
    if (UNLIKELY(kernel_note_result(&call, result)))
        kernel_check(&call, number, arguments);
    return result;
}
