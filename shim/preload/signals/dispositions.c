#include "preload/signals/dispositions.h"

#include "base/fork.h"
#include "heap/aliased/snapshot.h"
#include "preload/next_symbol.h"
#include "preload/signals/fault.h"
#include "preload/signals/masks.h"

#include <errno.h>

/* What the kernel needs of an action; struct sigaction is mostly an oversized mask. */
struct action {
    union {
        sighandler_t simple;
        void (*full)(int, siginfo_t *, void *);
    };
    signal_mask mask;
    int flags;
};

/* Writers hold the lock with signals blocked. The handler reads without it, and starts again if
 * the version was odd or has changed. */
static struct lock lock;
static _Atomic unsigned version;
static struct action program_actions[NSIG];
static _Atomic signal_mask taken;

/* The fault signals that we left out of each other handler's mask. */
static signal_mask left_out[NSIG];

static bool is_taken(int number)
{
    return number > 0 && number < NSIG && (taken & signal_bit(number));
}

static bool is_function(struct action action)
{
    return action.simple != SIG_DFL && action.simple != SIG_IGN;
}

static struct action action_of(const struct sigaction *full)
{
    return (struct action){{full->sa_handler}, mask_of(&full->sa_mask), full->sa_flags};
}

static struct sigaction sigaction_of(struct action action)
{
    struct sigaction full = {.sa_handler = action.simple, .sa_flags = action.flags};
    set_mask(&full.sa_mask, action.mask);
    return full;
}

/* libc's other name for sigaction, which we leave alone so that it needs no dlsym: the first
 * malloc may come from inside the loader. */
// NOLINTNEXTLINE(bugprone-reserved-identifier): glibc's name
int __sigaction(int number, const struct sigaction *wanted, struct sigaction *previous);

DECLARE_NEXT(sigaction);
DECLARE_NEXT(signal);

/* With the program's own mask and flags, the kernel sets the scene for its handler exactly. */
static void install(int number, struct action program)
{
    version++;
    program_actions[number] = program;
    version++;
    struct action ours = {.full = fault_handle, .flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART};
    if (is_function(program)) {
        ours.mask = program.mask;
        ours.flags = SA_SIGINFO | (program.flags & (SA_ONSTACK | SA_RESTART | SA_NODEFER));
    }
    struct sigaction full = sigaction_of(ours);
    __sigaction(number, &full, NULL);
}

static struct action exchange(int number, const struct action *wanted)
{
    signal_mask mask = sys_block_signals();
    lock_acquire(&lock);
    if (!is_taken(number)) {
        struct sigaction inherited = {0};
        __sigaction(number, NULL, &inherited);
        install(number, action_of(&inherited));
        taken |= signal_bit(number);
    }
    struct action previous = program_actions[number];
    if (wanted)
        install(number, *wanted);
    lock_release(&lock);
    sys_restore_signals(mask);
    return previous;
}

void dispositions_start(void)
{
    static const struct fork_hooks hooks = {.lock = &lock};
    if (is_taken(SIGBUS))
        return;
    exchange(SIGSEGV, NULL);
    exchange(SIGBUS, NULL);
    fork_register(FORK_SIGNALS, &hooks);
}

void dispositions_take_trap(void)
{
    if (!is_taken(SIGTRAP))
        exchange(SIGTRAP, NULL);
}

void dispositions_surrender(int number)
{
    __sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
}

static struct action program_action(int number)
{
    for (;;) {
        unsigned before = version;
        struct action action = program_actions[number];
        atomic_thread_fence(memory_order_acquire);
        if (before % 2 == 0 && before == version)
            return action;
    }
}

/* It arrives when this handler returns, if the mask allows. */
static void send_again(int number, siginfo_t *info)
{
    sys_block_signals();
    long process = SYS(getpid);
    long thread = SYS(gettid);
    if (SYS(rt_tgsigqueueinfo, process, thread, number, info) != 0)
        sys_raise(number);
}

static NOINLINE void reset_after_one_use(int number, struct action action)
{
    action.simple = SIG_DFL;
    exchange(number, &action);
}

void dispositions_pass_on(int number, siginfo_t *info, ucontext_t *context)
{
    struct action action = program_action(number);
    bool was_sent = info->si_code <= 0;
    signal_mask real = mask_of(&context->uc_sigmask);
    bool is_blocked = masks_pretended(real) & signal_bit(number);
    if (is_blocked && was_sent) {
        set_mask(&context->uc_sigmask, real | signal_bit(number));
        send_again(number, info);
    } else if (is_function(action) && !is_blocked) {
        if (action.flags & SA_RESETHAND)
            reset_after_one_use(number, action);
        /* On this CPU a simple handler gets the same three arguments. */
        action.full(number, info, context);
    } else if (action.simple != SIG_IGN || !was_sent) {
        dispositions_surrender(number);
        send_again(number, info);
    }
}

static int set_other_action(int number, const struct sigaction *wanted, struct sigaction *previous)
{
    struct sigaction filtered;
    signal_mask faults = wanted ? mask_of(&wanted->sa_mask) & FAULT_SIGNALS : 0;
    if (faults) {
        filtered = *wanted;
        set_mask(&filtered.sa_mask, mask_of(&wanted->sa_mask) & ~faults);
    }
    if (NEXT(sigaction)(number, faults ? &filtered : wanted, previous) != 0)
        return -1;
    if (previous && previous->sa_handler != SIG_DFL)
        set_mask(&previous->sa_mask, mask_of(&previous->sa_mask) | left_out[number]);
    if (wanted && left_out[number] != faults && !snapshot_is_borrowed())
        left_out[number] = faults;
    return 0;
}

static int set_action(int number, const struct sigaction *wanted, struct sigaction *previous)
{
    dispositions_start();
    if (!is_taken(number))
        return set_other_action(number, wanted, previous);
    struct action action = wanted ? action_of(wanted) : (struct action){0};
    struct action before = program_action(number);
    /* A vfork child has its own dispositions, but our table is its parent's. */
    if (wanted && snapshot_is_borrowed())
        __sigaction(number, wanted, NULL);
    else if (wanted)
        before = exchange(number, &action);
    if (previous)
        *previous = sigaction_of(before);
    return 0;
}

EXPORT int sigaction(int number, const struct sigaction *wanted, struct sigaction *previous)
{
    return set_action(number, wanted, previous);
}

static sighandler_t set_handler(int number, struct action action)
{
    struct sigaction full = sigaction_of(action);
    if (action.simple == SIG_ERR) {
        errno = EINVAL;
        return SIG_ERR;
    }
    return set_action(number, &full, &full) == 0 ? full.sa_handler : SIG_ERR;
}

EXPORT sighandler_t signal(int number, sighandler_t handler)
{
    dispositions_start();
    if (is_taken(number))
        return set_handler(number, (struct action){{handler}, signal_bit(number), SA_RESTART});
    sighandler_t previous = NEXT(signal)(number, handler);
    if (previous != SIG_ERR && left_out[number] && !snapshot_is_borrowed())
        left_out[number] = 0;
    return previous;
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
    sigset_t one;
    sigset_t before;
    struct sigaction wanted = {.sa_handler = handler};
    struct sigaction previous;
    sigemptyset(&one);
    if (sigaddset(&one, number) != 0 ||
        set_action(number, handler == SIG_HOLD ? NULL : &wanted, &previous) != 0 ||
        sigprocmask(handler == SIG_HOLD ? SIG_BLOCK : SIG_UNBLOCK, &one, &before) != 0)
        return SIG_ERR;
    return sigismember(&before, number) ? SIG_HOLD : previous.sa_handler;
}
