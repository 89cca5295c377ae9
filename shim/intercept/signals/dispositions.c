#include "intercept/signals/dispositions.h"

#include "intercept/calls/kernel.h"
#include "intercept/export.h"
#include "intercept/signals/actions.h"
#include "intercept/signals/trap.h"

#include <errno.h>

/* The signals that siginterrupt has named. */
static _Atomic signal_mask interrupting;

void dispositions_start(void)
{
    actions_start(trap_handle);
}

static int set_action(int number, const struct sigaction *wanted, struct sigaction *previous)
{
    dispositions_start();
    return actions_set(number, wanted, previous);
}

EXPORT int sigaction(int number, const struct sigaction *wanted, struct sigaction *previous)
{
    CHECK_SYSTEM_CALL(rt_sigaction, number, wanted, previous);
    return set_action(number, wanted, previous);
}

long dispositions_change_directly(int number, const struct kernel_action *wanted,
                                  struct kernel_action *previous)
{
    struct sigaction full = {0};
    if (wanted)
        full = sigaction_of((struct action){{wanted->simple}, wanted->mask, (int)wanted->flags});
    int saved_errno = errno;
    long result = set_action(number, wanted ? &full : NULL, &full) == 0 ? 0 : -errno;
    errno = saved_errno;
    if (result == 0 && previous)
        *previous = (struct kernel_action){
            {full.sa_handler}, (unsigned)full.sa_flags, full.sa_restorer, mask_of(&full.sa_mask)};
    return result;
}

static sighandler_t set_handler(int number, struct action action)
{
    struct sigaction full = sigaction_of(action);
    if (action.simple == SIG_ERR || !is_public_signal(number)) {
        errno = EINVAL;
        return SIG_ERR;
    }
    return set_action(number, &full, &full) == 0 ? full.sa_handler : SIG_ERR;
}

EXPORT sighandler_t signal(int number, sighandler_t handler)
{
    signal_mask bit = is_public_signal(number) ? signal_bit(number) : 0;
    return set_handler(number,
                       (struct action){{handler}, bit, interrupting & bit ? 0 : SA_RESTART});
}

EXPORT int siginterrupt(int number, int interrupts)
{
    struct sigaction action;
    if (set_action(number, NULL, &action) != 0)
        return -1;
    if (interrupts)
        interrupting |= signal_bit(number);
    else
        interrupting &= ~signal_bit(number);
    action.sa_flags = (action.sa_flags & ~SA_RESTART) | (interrupts ? 0 : SA_RESTART);
    return set_action(number, &action, NULL);
}

EXPORT sighandler_t sysv_signal(int number, sighandler_t handler)
{
    return set_handler(number, (struct action){{handler}, 0, (int)(SA_RESETHAND | SA_NODEFER)});
}

EXPORT_ALIAS(bsd_signal, signal);
EXPORT_ALIAS(ssignal, signal);
EXPORT_ALIAS(__sysv_signal, sysv_signal);

EXPORT int sigignore(int number)
{
    return set_handler(number, (struct action){.simple = SIG_IGN}) == SIG_ERR ? -1 : 0;
}

EXPORT sighandler_t sigset(int number, sighandler_t handler)
{
    sigset_t before;
    struct sigaction wanted = {.sa_handler = handler};
    struct sigaction previous;
    if (set_action(number, handler == SIG_HOLD ? NULL : &wanted, &previous) != 0 ||
        masks_change_one(handler == SIG_HOLD ? SIG_BLOCK : SIG_UNBLOCK, number, &before) != 0)
        return SIG_ERR;
    return mask_of(&before) & signal_bit(number) ? SIG_HOLD : previous.sa_handler;
}
