#include "intercept/signals/signal_stack.h"

#include "arch/divert.h"
#include "base/compat.h"
#include "base/settings.h"
#include "base/sys.h"
#include "intercept/calls/kernel.h"
#include "intercept/signals/lent_stacks.h"
#include "pages/limits.h"
#include "quirks/thread_end.h"
#include "stack/readable.h"

#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/auxv.h>

/* Only touched pages cost memory. */
#define STACK_SIZE (128 * KIB)

/* What our handler needs beyond the kernel's frame before it can change stacks. */
#define HANDLER_ROOM (1 * KIB)

#define MOST_SPARES 16

/* What saved vector registers need. */
#define FRAME_ALIGNMENT 64

static __thread struct {
    struct range ours;
    stack_t hidden; /* the program's, if it is freed or too small to take a signal */
} stacks;

/* From threads that have ended. */
static _Atomic uintptr_t spares[MOST_SPARES];

static uintptr_t obtain(void)
{
    for (size_t i = 0; i < MOST_SPARES; i++) {
        uintptr_t spare = spares[i] ? atomic_exchange(&spares[i], 0) : 0;
        if (spare)
            return spare;
    }
    uintptr_t start = limits_have_mappings(SHARE_ALL, 2)
                          ? (uintptr_t)memory_reserve(STACK_SIZE, PROT_READ | PROT_WRITE)
                          : 0;
    if (start) {
        memory_protect(start, page_size(), PROT_NONE);
        limits_account(2, STACK_SIZE);
    } else if (limits_admit_mappings(SHARE_ALL, 2)) {
        limits_blame(ENOMEM);
    }
    return start;
}

static void give_up(uintptr_t start)
{
    /* Old signal frames would hide leaks. */
    if (settings()->leaks)
        memory_discard(start + page_size(), STACK_SIZE - page_size());
    for (size_t i = 0; i < MOST_SPARES; i++) {
        uintptr_t none = 0;
        if (atomic_compare_exchange_strong(&spares[i], &none, start))
            return;
    }
    memory_unmap(start, STACK_SIZE);
    limits_account(-2, -(long)STACK_SIZE);
}

static bool is_ours(const stack_t *stack)
{
    return !(stack->ss_flags & SS_DISABLE) && (uintptr_t)stack->ss_sp == stacks.ours.start;
}

static long install_ours(void)
{
    stack_t ours = {.ss_sp = (void *)stacks.ours.start, .ss_size = STACK_SIZE};
    return SYS(sigaltstack, &ours, NULL);
}

static void end_thread(void)
{
    stack_t present = {0};
    SYS(sigaltstack, NULL, &present);
    if ((is_ours(&present) || lent_stack_start()) &&
        SYS(sigaltstack, &(stack_t){.ss_flags = SS_DISABLE}, NULL) != 0)
        return;
    lent_stack_set(0);
    uintptr_t start = stacks.ours.start;
    stacks.ours = (struct range){0};
    give_up(start);
}

void signal_stack_provide(void)
{
    uintptr_t start = stacks.ours.start ? 0 : obtain();
    if (!start)
        return;
    stacks.ours = (struct range){start, start + STACK_SIZE};
    at_thread_end(THREAD_END_SIGNAL_STACK, end_thread);
    stack_t present = {0};
    SYS(sigaltstack, NULL, &present);
    if (present.ss_flags & SS_DISABLE)
        install_ours();
}

void signal_stack_run(task_function *task, void *argument)
{
    if (stacks.ours.start && !range_contains(stacks.ours, (uintptr_t)__builtin_frame_address(0)))
        cpu_call_on_stack(task, argument, (char *)stacks.ours.end);
    else
        task(argument);
}

/* Signals that are due together have their frames stacked up before any handler starts. */
static bool has_interrupted_entry(const ucontext_t *context, uintptr_t entry)
{
    struct registers interrupted = cpu_registers(context);
    return interrupted.value[CPU_PC] == entry &&
           range_contains(stacks.ours, interrupted.value[CPU_SP]);
}

uintptr_t signal_stack_move_frame(const siginfo_t *info, ucontext_t *context, uintptr_t sp,
                                  uintptr_t entry)
{
    if (!range_contains(stacks.ours, sp) || stacks.hidden.ss_size ||
        !cpu_is_signal_frame(sp, info, context))
        return 0;
    const ucontext_t *first = context;
    while (has_interrupted_entry(first, entry))
        first = cpu_waiting_context(first);
    uintptr_t ordinary = cpu_registers(first).value[CPU_SP];
    uintptr_t top = (uintptr_t)first->uc_stack.ss_sp + first->uc_stack.ss_size;
    if (range_contains(stacks.ours, ordinary) || top - sp > STACK_SIZE)
        return 0;
    uintptr_t distance = align_down(ordinary - CPU_RED_ZONE - top, FRAME_ALIGNMENT);
    uintptr_t lowest = align_down(sp + distance, page_size());
    if (!range_contains(readable_stack(lowest), ordinary) &&
        (lowest > ordinary || !memory_is_readable(lowest, ordinary - lowest)))
        return 0;
    memcpy((char *)(sp + distance), (const char *)sp, top - sp);
    for (const ucontext_t *each = context;; each = cpu_waiting_context(each)) {
        ucontext_t *copy = (ucontext_t *)((uintptr_t)each + distance);
        cpu_shift_signal_frame(copy, distance);
        if (each == first)
            return distance;
        cpu_shift_waiting(copy, distance);
    }
}

static void replace_if_unusable(void)
{
    stack_t present = {0};
    SYS(sigaltstack, NULL, &present);
    size_t needed = max_size(getauxval(AT_MINSIGSTKSZ), 2 * KIB) + HANDLER_ROOM;
    if (stacks.ours.start && present.ss_size < needed && install_ours() == 0)
        stacks.hidden = present;
}

void signal_stack_take_back(void)
{
    stack_t present = {0};
    SYS(sigaltstack, NULL, &present);
    if ((uintptr_t)present.ss_sp == lent_stack_start() && stacks.ours.start && install_ours() == 0)
        stacks.hidden = present;
}

EXPORT int sigaltstack(const stack_t *wanted, stack_t *previous)
{
    CHECK_SYSTEM_CALL(sigaltstack, wanted, previous);
    stack_t before = {0};
    long result = SYS_AS_PROGRAM(sigaltstack, wanted, &before);
    if (result != 0) {
        errno = (int)-result;
        return -1;
    }
    if (is_ours(&before)) {
        int on_stack = before.ss_flags & SS_ONSTACK;
        before = stacks.hidden;
        before.ss_flags = before.ss_size ? on_stack : SS_DISABLE;
    }
    if (wanted) {
        /* Only a thread with a stack of ours tells us when it ends. */
        bool is_lent = stacks.ours.start && !(wanted->ss_flags & SS_DISABLE);
        lent_stack_set(is_lent ? (uintptr_t)wanted->ss_sp : 0);
        replace_if_unusable();
    }
    if (previous)
        *previous = before;
    return 0;
}
