#include "intercept/signals/actions.h"

#include "arch/divert.h"
#include "base/fork_steps.h"
#include "base/sandbox.h"
#include "base/settings.h"
#include "heap/heap.h"
#include "intercept/exit.h"
#include "intercept/export.h"
#include "intercept/signals/crash.h"
#include "intercept/signals/lent_stacks.h"
#include "intercept/signals/masks.h"
#include "intercept/signals/signal_stack.h"
#include "intercept/signals/step.h"
#include "report/error.h"
#include "report/report_lock.h"
#include "report/sink.h"
#include "stop/interruption.h"

#include <errno.h>

/* Writers hold the lock with signals blocked. The handler reads without it, and starts again if
 * the version was odd or has changed. */
static struct lock lock;
static _Atomic unsigned version;
static struct action program_actions[NSIG];
static _Atomic signal_mask taken;
static signal_handler *_Atomic our_handler;

/* The latest handler of each other signal, for which the kernel calls relay. */
static struct relayed {
    signal_handler *_Atomic handler;
    _Atomic signal_mask mask;
    _Atomic int flags;
} relayed[NSIG];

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

/* libc's other name for sigaction, which we leave alone so that it needs no dlsym: the first
 * malloc may come from inside the loader. */
// NOLINTNEXTLINE(bugprone-reserved-identifier): glibc's name
int __sigaction(int number, const struct sigaction *wanted, struct sigaction *previous);

DECLARE_GLIBC(sigaction);

/* Not inline, because a handler that switches contexts may return in another thread. */
static NOINLINE void restore_wrapped_call(struct wrapped_call interrupted)
{
    wrapped_call = interrupted;
}

static void run_handler(struct action action, int number, siginfo_t *info, ucontext_t *context)
{
    if (action.flags & SA_ONSTACK)
        lent_stack_check();
    /* The handler's calls are not the one that it has interrupted, and it may never return. */
    struct wrapped_call interrupted = wrapped_call;
    wrapped_call.function = NULL;
    /* A simple handler ignores the other two arguments. */
    masks_run_handler(action.full,
                      action.mask | (action.flags & SA_NODEFER ? 0 : signal_bit(number)), number,
                      info, context);
    restore_wrapped_call(interrupted);
}

static struct action relayed_action(int number)
{
    const struct relayed *entry = &relayed[number];
    return (struct action){.full = entry->handler, .mask = entry->mask, .flags = entry->flags};
}

/* Keeps the mask that we show in step with the one that the kernel sets and restores. */
__attribute__((used)) static void run_relayed(int number, siginfo_t *info, void *context)
{
    run_handler(relayed_action(number), number, info, context);
}

HIDDEN signal_handler relay;

__attribute__((used)) CPU_HANDLER_ENTRY static uintptr_t
move_relayed(int number, const siginfo_t *info, ucontext_t *context, uintptr_t sp)
{
    (void)number;
    return signal_stack_move_frame(info, context, sp, (uintptr_t)relay);
}

CPU_MOVING_HANDLER(relay, move_relayed, run_relayed);

/* Turns what the kernel has into what the program had asked for. */
static void hide_relay(struct sigaction *seen, struct action program)
{
    if (seen->sa_sigaction != relay)
        return;
    seen->sa_sigaction = program.full;
    seen->sa_flags &= program.flags | ~SA_SIGINFO;
    set_mask(&seen->sa_mask, mask_of(&seen->sa_mask) | (program.mask & FAULT_SIGNALS));
}

/* With the program's own mask and flags, the kernel sets the scene for its handler. */
static void install(int number, struct action program)
{
    version++;
    atomic_thread_fence(memory_order_release);
    program_actions[number] = program;
    version++;
    struct action ours = {.full = our_handler, .flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART};
    if (is_function(program)) {
        ours.mask = program.mask & ~FAULT_SIGNALS;
        ours.flags = SA_SIGINFO | (program.flags & (SA_ONSTACK | SA_RESTART | SA_NODEFER));
    }
    if (signal_bit(number) & FAULT_SIGNALS)
        ours.flags |= SA_NODEFER;
    /* Only a real SIG_IGN outlasts exec. */
    bool is_needed = number == SIGTRAP || (signal_bit(number) & FAULT_SIGNALS);
    struct sigaction full = sigaction_of(program.simple == SIG_IGN && !is_needed ? program : ours);
    __sigaction(number, &full, NULL);
}

static struct action exchange(int number, const struct action *wanted)
{
    signal_mask mask = sys_block_signals();
    lock_acquire(&lock);
    if (!is_taken(number)) {
        struct sigaction inherited = {0};
        __sigaction(number, NULL, &inherited);
        hide_relay(&inherited, relayed_action(number));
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

static bool may_set_action(int number)
{
    const long arguments[SYSTEM_CALL_ARGUMENTS] = {number, (long)&lock, 0, sizeof(signal_mask)};
    return !sandbox_is_anywhere() || sandbox_objection(SYS_rt_sigaction, arguments) == 0;
}

static void take(int number)
{
    if (!is_taken(number) && may_set_action(number) && !heap_is_borrowed())
        exchange(number, NULL);
}

void actions_take_crashes(void)
{
    take(SIGTRAP);
    take(SIGFPE);
    take(SIGILL);
    take(SIGABRT);
    if (sink()->logs_every_end) {
        take(SIGINT);
        take(SIGTERM);
    }
}

void actions_start(signal_handler *handler)
{
    if (is_taken(SIGBUS))
        return;
    our_handler = handler;
    exchange(SIGSEGV, NULL);
    exchange(SIGBUS, NULL);
    error_before_report(actions_take_crashes);
}

const struct fork_hooks actions_fork = {.lock = &lock};

bool actions_have_trap(void)
{
    return is_taken(SIGTRAP);
}

bool actions_surrender(int number)
{
    return may_set_action(number) &&
           __sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL) == 0;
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

bool actions_has_handler(int number)
{
    return is_function(program_action(number));
}

void actions_send_again(int number, siginfo_t *info)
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

/* Really blocks the signal, which is then pending. One that was sent to the process may suit
 * another thread. */
static NOINLINE void put_off(int number, siginfo_t *info, ucontext_t *context)
{
    set_mask(&context->uc_sigmask, mask_of(&context->uc_sigmask) | signal_bit(number));
    if (info->si_code != SI_USER) {
        actions_send_again(number, info);
        return;
    }
    sys_block_signals();
    long process = SYS(getpid);
    if (SYS(rt_sigqueueinfo, process, number, info) != 0)
        SYS(kill, process, number);
}

/* What follows a crash may end the process, whether it is the program's handler or not. */
static void wait_for_reports(void)
{
    step_wait_for_others();
    if (is_taken(SIGABRT))
        report_lock_run(NULL, NULL);
}

void actions_pass_on(int number, siginfo_t *info, ucontext_t *context)
{
    wait_for_reports();
    struct action action = program_action(number);
    bool was_sent = info->si_code <= 0;
    bool is_blocked = masks_shown_faults(mask_of(&context->uc_sigmask)) & signal_bit(number);
    if (is_blocked && was_sent) {
        put_off(number, info, context);
    } else if (is_function(action) && !is_blocked) {
        if (action.flags & SA_RESETHAND)
            reset_after_one_use(number, action);
        run_handler(action, number, info, context);
    } else if (action.simple != SIG_IGN || !was_sent) {
        bool is_fault = !was_sent && (signal_bit(number) & FAULT_SIGNALS);
        if (is_fault)
            crash_explain(info, context);
        error_before_death(number);
        exit_before_death(context);
        if (actions_surrender(number))
            actions_send_again(number, info);
        else if (!is_fault)
            SYS(exit_group, 128 + number);
        else /* The instruction faults again, and the kernel kills a thread that blocks that. */
            set_mask(&context->uc_sigmask, ~(signal_mask)0);
    }
}

static int set_other_action(int number, const struct sigaction *wanted, struct sigaction *previous)
{
    if (!is_public_signal(number))
        return GLIBC(sigaction)(number, wanted, previous);
    struct action before = relayed_action(number);
    struct sigaction ours;
    if (wanted && is_function(action_of(wanted)) && wanted->sa_sigaction != relay &&
        !heap_is_borrowed()) {
        relayed[number].mask = mask_of(&wanted->sa_mask);
        relayed[number].flags = wanted->sa_flags;
        before.full = atomic_exchange(&relayed[number].handler, wanted->sa_sigaction);
        ours = sigaction_of((struct action){.full = relay,
                                            .mask = mask_of(&wanted->sa_mask) & ~FAULT_SIGNALS,
                                            .flags = wanted->sa_flags | SA_SIGINFO});
        wanted = &ours;
    }
    if (GLIBC(sigaction)(number, wanted, previous) != 0)
        return -1;
    if (previous)
        hide_relay(previous, before);
    return 0;
}

int actions_set(int number, const struct sigaction *wanted, struct sigaction *previous)
{
    if (!is_taken(number))
        return set_other_action(number, wanted, previous);
    struct action action = wanted ? action_of(wanted) : (struct action){0};
    struct action before = program_action(number);
    /* A vfork child has its own dispositions, but our table is its parent's. */
    if (wanted && heap_is_borrowed())
        __sigaction(number, wanted, NULL);
    else if (wanted)
        before = exchange(number, &action);
    if (previous)
        *previous = sigaction_of(before);
    return 0;
}
