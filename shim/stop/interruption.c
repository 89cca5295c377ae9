#include "stop/interruption.h"

#include "base/sandbox.h"
#include "quirks/sleeping_functions.h"
#include "stop/own_signal.h"

#include <limits.h>
#include <linux/futex.h>
#include <poll.h>
#include <time.h>

/* Values of result that no call returns. */
#define NOT_YET LONG_MIN
#define OUR_SIGNAL_AGAIN (LONG_MIN + 1)

/* Of the signal stack: what our frames may need yet, and what is worth leaving to other signals. */
#define OUR_ROOM (1 * KIB)
#define LEAST_SIGNAL_STACK (16 * KIB)

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
extern const char __start_sleeping_again[] __attribute__((visibility("hidden")));
extern const char __stop_sleeping_again[] __attribute__((visibility("hidden")));
// NOLINTEND(bugprone-reserved-identifier)

__thread volatile struct wrapped_call wrapped_call;

/* Meaningful only while the pc is in sleep_again, since a handler may jump out of that. */
static __thread struct interruption *finishing;

bool interruption_observe(pid_t tid, struct seen_call *seen)
{
    *seen = (struct seen_call){0};
    if (!task_call(tid, &seen->call))
        return false;
    struct wait wait = wait_of(&seen->call);
    if (!wait_forgets_time(&wait) && seen->call.number != CALL_UNKNOWN)
        return true;
    seen->start = task_sleep_start(tid);
    seen->time = sys_microseconds();
    return task_call(tid, &seen->call);
}

static uintptr_t pc_of(const ucontext_t *context)
{
    return cpu_registers(context).value[CPU_PC];
}

void interruption_unnest(ucontext_t *context, bool may_have_woken)
{
    uintptr_t pc = pc_of(context);
    if (pc < (uintptr_t)__start_sleeping_again || pc >= (uintptr_t)__stop_sleeping_again)
        return;
    struct interruption *outer = finishing;
    if (outer->result == NOT_YET) {
        bool has_returned =
            cpu_is_after_call(context) &&
            cpu_recall(context, &outer->next).argument[1] == outer->next.argument[1];
        long result = cpu_call_result(context);
        /* Even a timer's signal ends a call that unblocks it, if it was pending by then. */
        bool is_ours = result == -EINTR && (may_have_woken || outer->wait.has_own_mask);
        outer->result = has_returned && !is_ours ? result : OUR_SIGNAL_AGAIN;
    }
    /* Returning from this handler would make the kernel forget the deadline. */
    cpu_go_back(&outer->mark);
}

uint64_t interruption_count_sleeps(void)
{
    struct rusage usage = {0};
    SYS(getrusage, RUSAGE_THREAD, &usage);
    return (uint64_t)usage.ru_nvcsw;
}

static uint64_t start_of_sleep(const struct wait *wait, const struct seen_call *seen,
                               uint64_t sleeps)
{
    bool is_same_sleep = wait_forgets_time(wait) && seen->start.time &&
                         seen->start.time + wait->timeout > seen->time &&
                         sleeps == seen->start.sleeps;
    return is_same_sleep ? seen->start.time : sys_microseconds();
}

static enum interruption_kind classify(struct interruption *it, const struct system_call *seen)
{
    uintptr_t pc = pc_of(it->context);
    if (pc + CPU_SYSCALL_SIZE == seen->pc && cpu_registers(it->context).value[CPU_SP] == seen->sp) {
        it->call = *seen;
        return INTERRUPTED_AND_RESTARTED;
    }
    if (!sys_readable(pc - CPU_SYSCALL_SIZE) || !sys_readable(pc - 1) ||
        !cpu_is_after_call(it->context))
        return INTERRUPTED_NO_CALL;
    it->call = cpu_recall(it->context, seen);
    if (CPU_CALL_KEEPS_ARGUMENTS && it->call.number == CALL_UNKNOWN && wrapped_call.function)
        it->call.number = wrapped_call.number != CALL_UNKNOWN
                              ? wrapped_call.number
                              : sleeping_function_call(wrapped_call.function);
    long result = cpu_call_result(it->context);
    bool was_seen = seen->number != CALL_UNKNOWN && memcmp(&it->call, seen, sizeof *seen) == 0;
    if (result == -EINTR && it->call.number != SYS_close &&
        (was_seen || wait_of(&it->call).is_listed))
        return INTERRUPTED_WITH_EINTR;
    if (result == -EINTR && it->call.number != SYS_close)
        return INTERRUPTED_UNKNOWN_CALL;
    it->done = (size_t)result;
    return result > 0 && wait_next_piece(&it->call, it->done, &it->next) ? INTERRUPTED_PART_WAY
                                                                         : INTERRUPTED_NO_CALL;
}

void interruption_examine(struct interruption *it, ucontext_t *context,
                          const struct seen_call *seen, uint64_t sleeps)
{
    *it = (struct interruption){.context = context, .result = NOT_YET};
    it->kind = seen ? classify(it, &seen->call) : INTERRUPTED_NO_CALL;
    if (it->kind == INTERRUPTED_NO_CALL || it->kind == INTERRUPTED_UNKNOWN_CALL)
        return;
    it->wait = wait_of(&it->call);
    it->deadline = start_of_sleep(&it->wait, seen, sleeps) + it->wait.timeout;
}

void interruption_begin_absence(struct interruption *it, _Atomic uint32_t *count)
{
    it->absent = count;
    if (count)
        ++*count;
}

static void end_absence(struct interruption *it)
{
    if (it->absent)
        --*it->absent;
    it->absent = NULL;
}

/* Whether a signal that came while this thread was stopped would have ended the call. If so it is
 * made this thread's own, so that no other runs the handler. */
static bool claim_signal(const struct interruption *it, unsigned long unless_flag)
{
    signal_mask blocked = 0;
    memcpy(&blocked, &it->context->uc_sigmask, sizeof blocked);
    signal_mask due = sys_pending_signals() & ~blocked & ~signal_bit(OWN_SIGNAL);
    for (; due; due &= due - 1) {
        int number = __builtin_ctzll(due) + 1;
        struct kernel_action action = kernel_action_of(number);
        signal_mask only = signal_bit(number);
        siginfo_t info;
        if (kernel_action_is_handler(action) && !(action.flags & unless_flag) &&
            SYS(rt_sigtimedwait, &only, &info, &(struct timespec){0}, sizeof only) == number) {
            long process = SYS(getpid);
            long thread = SYS(gettid);
            SYS(rt_tgsigqueueinfo, process, thread, number, &info);
            return true;
        }
    }
    return false;
}

static bool is_on(const stack_t *stack, uintptr_t sp)
{
    return sp - (uintptr_t)stack->ss_sp < stack->ss_size;
}

/* On the program's stack, where its handlers expect to run, and a collector to find registers. */
__attribute__((section("sleeping_again"), flatten)) static NOINLINE void sleep_again(void *argument)
{
    struct interruption *it = argument;
    struct registers registers = cpu_registers(it->context);
    stack_t rest = it->context->uc_stack;
    if (is_on(&rest, (uintptr_t)it) && !is_on(&rest, (uintptr_t)&rest)) {
        /* Other signals must spare our frames. Returning from the handler undoes this. */
        size_t below = (uintptr_t)it - (uintptr_t)rest.ss_sp;
        rest.ss_flags = below < LEAST_SIGNAL_STACK ? SS_DISABLE : 0;
        rest.ss_size = below - OUR_ROOM;
        SYS(sigaltstack, &rest, NULL);
    }
    const long *given = it->next.argument;
    const signal_mask all = ~(signal_mask)0;
    if (!it->wait.has_own_mask)
        cpu_syscall(SYS_rt_sigprocmask, SIG_SETMASK, (long)&it->context->uc_sigmask, 0, sizeof all,
                    0, 0);
    it->result =
        cpu_syscall(it->next.number, given[0], given[1], given[2], given[3], given[4], given[5]);
    cpu_syscall(SYS_rt_sigprocmask, SIG_SETMASK, (long)&all, 0, sizeof all, 0, 0);
    __asm__ volatile("" ::"m"(registers));
}

/* False if our signal came meanwhile. */
static NOINLINE bool run_undisturbed(struct interruption *it)
{
    CPU_MARK(&it->mark, disturbed);
    const stack_t *signal_stack = &it->context->uc_stack;
    uintptr_t sp = cpu_registers(it->context).value[CPU_SP];
    if (is_on(signal_stack, (uintptr_t)it) && !is_on(signal_stack, sp))
        cpu_call_on_stack(sleep_again, it, (char *)sp - CPU_RED_ZONE);
    else
        sleep_again(it);
    return true;
disturbed:
    return false;
}

static bool call_next(struct interruption *it)
{
    end_absence(it);
    it->result = sandbox_objection(it->next.number, it->next.argument) ? -ENOSYS : NOT_YET;
    if (it->result != NOT_YET)
        return true;
    struct interruption *outer = finishing;
    finishing = it;
    bool is_undisturbed = run_undisturbed(it);
    finishing = outer;
    return is_undisturbed;
}

static bool is_socket_wait(const struct interruption *it)
{
    return it->wait.timing == TIMING_SOCKET_IN || it->wait.timing == TIMING_SOCKET_OUT;
}

static bool wait_for_the_rest(struct interruption *it)
{
    uint64_t now = sys_microseconds();
    uint64_t left = it->deadline > now ? it->deadline - now : 0;
    long unit = it->wait.timing == TIMING_TIMEVAL_LEFT ? 1 : 1000;
    struct timespec span = {(time_t)(left / 1000000), (long)(left % 1000000) * unit};
    struct pollfd socket = {.fd = (int)it->call.argument[0],
                            .events = it->wait.timing == TIMING_SOCKET_IN ? POLLIN : POLLOUT};
    it->next = it->call;
    long *timeout = &it->next.argument[it->wait.timeout_argument];
    if (is_socket_wait(it))
        it->next =
            (struct system_call){.number = SYS_ppoll, .argument = {(long)&socket, 1, (long)&span}};
    else if (it->wait.timing == TIMING_KERNEL)
        it->next = (struct system_call){.number = SYS_restart_syscall};
    else if (it->wait.timing == TIMING_MILLISECONDS)
        *timeout = (long)(left + 999) / 1000;
    else if (it->wait.timing == TIMING_TIMESPEC)
        *timeout = (long)&span;
    else if (it->wait.timing != TIMING_NONE)
        memcpy((void *)*timeout, &span, sizeof span);
    return call_next(it);
}

static bool finish_wait(struct interruption *it)
{
    if (it->result == NOT_YET || it->result == OUR_SIGNAL_AGAIN) {
        if (!it->wait.has_own_mask && claim_signal(it, 0))
            return true;
        if (it->wait.timing == TIMING_NONE && !it->wait.has_own_mask) {
            cpu_call_repeat(it->context, &it->call);
            return true;
        }
        if (!wait_for_the_rest(it))
            return false;
    }
    /* An emulator or a sandbox may lack restart_syscall. */
    if (it->result == -ENOSYS || (is_socket_wait(it) && it->result > 0))
        cpu_call_repeat(it->context, &it->call);
    else if (is_socket_wait(it) && it->result == 0)
        cpu_call_return(it->context, &it->call,
                        it->call.number == SYS_connect ? -EINPROGRESS : -EAGAIN);
    else
        cpu_call_return(it->context, &it->call, it->result);
    return true;
}

static bool finish_transfer(struct interruption *it)
{
    for (bool was_disturbed = true;; was_disturbed = false) {
        long moved = it->result;
        it->done += moved > 0 ? (size_t)moved : 0;
        cpu_call_return(it->context, &it->call, (long)it->done);
        bool is_cut_by_us = was_disturbed && (moved > 0 || moved <= OUR_SIGNAL_AGAIN);
        if ((!is_cut_by_us && moved != it->next.argument[2]) ||
            !wait_next_piece(&it->call, it->done, &it->next) || claim_signal(it, 0))
            return true;
        if (!call_next(it))
            return false;
    }
}

/* No signal ends the wait for a mutex with priority inheritance. */
static bool can_fail_with_eintr(const struct system_call *call)
{
    int operation = (int)call->argument[1] & FUTEX_CMD_MASK;
    return call->number != SYS_futex || operation == FUTEX_WAIT || operation == FUTEX_WAIT_BITSET;
}

static bool finish_call(struct interruption *it)
{
    if (it->kind == INTERRUPTED_WITH_EINTR)
        return finish_wait(it);
    if (it->kind == INTERRUPTED_PART_WAY)
        return finish_transfer(it);
    if (it->kind == INTERRUPTED_UNKNOWN_CALL)
        wrapped_call.needs_retry = !claim_signal(it, 0);
    if (it->kind == INTERRUPTED_AND_RESTARTED && can_fail_with_eintr(&it->call) &&
        claim_signal(it, SA_RESTART))
        cpu_call_return(it->context, &it->call, -EINTR);
    return true;
}

bool interruption_finish(struct interruption *it)
{
    bool is_finished = finish_call(it);
    end_absence(it);
    return is_finished;
}
