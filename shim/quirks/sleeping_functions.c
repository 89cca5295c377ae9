#include "quirks/sleeping_functions.h"

#include "base/compat.h"
#include "base/util.h"
#include "elf/libc_version.h"

#include <string.h>
#include <sys/syscall.h>

#define OWN_CALL(name)                                                                             \
    {                                                                                              \
#name, SYS_##name                                                                          \
    }

static const struct {
    char function[16];
    int number;
} rows[] = {
#ifdef SYS_poll
    OWN_CALL(poll),
    OWN_CALL(epoll_wait),
    OWN_CALL(pause),
#endif
    OWN_CALL(ppoll),
    OWN_CALL(epoll_pwait),
    OWN_CALL(epoll_pwait2),
    OWN_CALL(clock_nanosleep),
    OWN_CALL(read),
    OWN_CALL(readv),
    OWN_CALL(recvfrom),
    OWN_CALL(recvmsg),
    OWN_CALL(recvmmsg),
    OWN_CALL(write),
    OWN_CALL(writev),
    OWN_CALL(sendto),
    OWN_CALL(sendmsg),
    OWN_CALL(sendmmsg),
    OWN_CALL(accept),
    OWN_CALL(accept4),
    OWN_CALL(connect),
    OWN_CALL(semtimedop),
    {"__ppoll_chk", SYS_ppoll},
    {"pselect", SYS_pselect6},
    {"recv", SYS_recvfrom},
    {"send", SYS_sendto},
    {"nanosleep", SYS_clock_nanosleep},
    {"sleep", SYS_clock_nanosleep},
    {"usleep", SYS_clock_nanosleep},
    {"thrd_sleep", SYS_clock_nanosleep},
    {"sigsuspend", SYS_rt_sigsuspend},
    {"sigtimedwait", SYS_rt_sigtimedwait},
};

long sleeping_function_call(const char *function)
{
    if (strcmp(function, "select") == 0) {
#ifdef SYS_select
        if (!libc_is_at_least(34))
            return SYS_select;
#endif
        return SYS_pselect6;
    }
    for (size_t i = 0; i < COUNT_OF(rows); i++)
        if (strcmp(rows[i].function, function) == 0)
            return rows[i].number;
    return -1;
}
