#include "stop/own_signal.h"

#include <time.h>

#define HAS_RESTORER 0x04000000UL

static own_signal_handler *_Atomic handlers[OWN_SIGNAL_USES];
static void (*_Atomic glibc_handler)(int, siginfo_t *, void *);

static void dispatch(int number, siginfo_t *info, void *context)
{
    unsigned use = (unsigned)info->si_value.sival_int - OWN_SIGNAL_MARK;
    bool is_from_timer = info->si_code == SI_TIMER;
    if ((is_from_timer || info->si_code == SI_QUEUE) && use < OWN_SIGNAL_USES && handlers[use])
        handlers[use](context, is_from_timer);
    else if (glibc_handler)
        glibc_handler(number, info, context);
}

bool own_signal_handle(enum own_signal_use use, own_signal_handler *handler)
{
    handlers[use] = handler;
    struct kernel_action present = kernel_action_of(OWN_SIGNAL);
    if (present.full == dispatch)
        return true;
    if (kernel_action_is_handler(present))
        glibc_handler = present.full;
    else
        present = kernel_action_of(SIGSEGV);
    struct kernel_action ours = {.full = dispatch,
                                 .flags = SA_SIGINFO | SA_RESTART | SA_ONSTACK |
                                          (present.flags & HAS_RESTORER),
                                 .restorer = present.restorer,
                                 .mask = ~(signal_mask)0};
    return kernel_action_is_handler(present) &&
           SYS(rt_sigaction, OWN_SIGNAL, &ours, NULL, sizeof ours.mask) == 0;
}

bool own_signal_send(enum own_signal_use use, pid_t tid)
{
    siginfo_t info = {.si_signo = OWN_SIGNAL,
                      .si_code = SI_QUEUE,
                      .si_value.sival_int = OWN_SIGNAL_MARK + (int)use};
    long process = SYS(getpid);
    return SYS(rt_tgsigqueueinfo, process, tid, OWN_SIGNAL, &info) == 0;
}

int own_signal_timer(enum own_signal_use use, pid_t tid, clockid_t clock)
{
    struct sigevent event = {.sigev_value.sival_int = OWN_SIGNAL_MARK + (int)use,
                             .sigev_signo = OWN_SIGNAL,
                             .sigev_notify = SIGEV_THREAD_ID,
                             ._sigev_un._tid = tid};
    int timer = -1;
    return SYS(timer_create, clock, &event, &timer) == 0 ? timer : -1;
}

bool own_signal_set_timer(int timer, long nanoseconds)
{
    struct itimerspec times = {.it_value.tv_nsec = nanoseconds};
    return SYS(timer_settime, timer, 0, &times, NULL) == 0;
}
