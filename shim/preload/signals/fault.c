#include "preload/signals/fault.h"

#include "base/notice.h"
#include "base/settings.h"
#include "heap/aliased/arena.h"
#include "heap/aliased/snapshot.h"
#include "heap/diagnose.h"
#include "heap/heap.h"
#include "heap/scratch.h"
#include "leak/stop_threads.h"
#include "preload/signals/dispositions.h"
#include "preload/signals/masks.h"
#include "preload/signals/signal_stack.h"
#include "report/helper_process.h"

#include <errno.h>

/* A gather instruction may touch this many pages. */
#define MOST_PAGES_IN_A_STEP 32

/* The instruction that is being run on scratch memory. */
static __thread struct {
    unsigned page_count;
    signal_mask program_mask;
    uintptr_t pages[MOST_PAGES_IN_A_STEP];
} step;

struct fault {
    const siginfo_t *info;
    ucontext_t *context;
    bool is_handled;
};

/* The signal arrives as this handler returns, so a core dump shows the faulting instruction. */
static void die(ucontext_t *context)
{
    if (settings()->exitcode >= 0)
        error_die(SIGSEGV);
    dispositions_surrender(SIGSEGV);
    dispositions_surrender(SIGBUS);
    set_mask(&context->uc_sigmask, ~signal_bit(SIGSEGV));
    sys_raise(SIGSEGV);
}

struct inquiry {
    long process;
    bool is_traced;
};

static void look_for_tracer(void *argument)
{
    struct inquiry *inquiry = argument;
    char name[sizeof "/proc/4294967295/status"];
    struct text path = text_in(name, sizeof name);
    text_format(&path, "/proc/%ld/status", inquiry->process);
    char status[512];
    inquiry->is_traced =
        sys_read_file(name, status, sizeof status) > 0 && !strstr(status, "TracerPid:\t0");
}

/* A debugger would take our SIGTRAP for its own. */
static bool is_being_debugged(void)
{
    static struct inquiry inquiry;
    long process = SYS(getpid);
    if (inquiry.process != process) {
        inquiry.process = process;
        helper_process_run(look_for_tracer, &inquiry);
    }
    return inquiry.is_traced;
}

static bool go_on(uintptr_t address, const struct block *freed, ucontext_t *context)
{
    enum scratch_result result = scratch_open(
        address, freed, step.page_count < MOST_PAGES_IN_A_STEP && !is_being_debugged());
    if (result != SCRATCH_OPEN_BRIEFLY)
        return result == SCRATCH_LEFT_OPEN;
    dispositions_take_trap();
    if (step.page_count == 0)
        step.program_mask = mask_of(&context->uc_sigmask);
    step.pages[step.page_count++] = address;
    signal_mask synchronous =
        FAULT_SIGNALS | signal_bit(SIGTRAP) | signal_bit(SIGFPE) | signal_bit(SIGILL);
    set_mask(&context->uc_sigmask, ~synchronous);
    cpu_single_step(context, true);
    return true;
}

static void end_step(ucontext_t *context)
{
    while (step.page_count > 0)
        scratch_close(step.pages[--step.page_count]);
    set_mask(&context->uc_sigmask, step.program_mask);
    cpu_single_step(context, false);
}

/* Under uffd a live page faults too, if the kernel has unmapped it to swap it out. */
static bool restore_live_page(const siginfo_t *info)
{
    uintptr_t address = (uintptr_t)info->si_addr;
    if (info->si_signo != SIGBUS || !region_has(REGION_ALIASED, address) || thread_is_in_heap())
        return false;
    thread_enter_heap();
    bool restored = arena_restore_page(address);
    thread_leave_heap();
    return restored;
}

static bool handle(const siginfo_t *info, ucontext_t *context)
{
    if (snapshot_settle() || restore_live_page(info))
        return true;
    uintptr_t address = (uintptr_t)info->si_addr;
    struct error error = {.access = cpu_fault_was_write(context) ? ACCESS_WRITE : ACCESS_READ};
    struct block block = {.state = BLOCK_NONE};
    bool is_poison = diagnose_poison(address, &error);
    bool is_unmapped = info->si_code == SEGV_MAPERR || scratch_covers(address);
    if (!is_poison && !diagnose_fault(address, is_unmapped, &error, &block))
        return false;

    error.use = (struct event){stack_capture_context(context), thread_self(), NULL};
    enum verdict verdict = error_report(&error);
    if (verdict != VERDICT_FATAL && !is_poison && go_on(address, &block, context))
        return true;
    if (verdict != VERDICT_FATAL)
        warn("the program cannot go on: %s", is_poison ? "it followed a pointer that leads nowhere"
                                                       : "there is no memory for a scratch page");
    die(context);
    return true;
}

static void handle_on_own_stack(void *argument)
{
    struct fault *fault = argument;
    int saved_errno = errno;
    fault->is_handled = handle(fault->info, fault->context);
    errno = saved_errno;
}

/* Cheap, because a virtual machine may take thousands of faults of its own each second. */
static bool may_be_ours(const siginfo_t *info)
{
    uintptr_t address = (uintptr_t)info->si_addr;
    return info->si_code > 0 && info->si_signo != SIGTRAP &&
           (region_is_near(REGION_ALIASED, address) || region_is_near(REGION_FENCED, address) ||
            address_poisoned(address));
}

void fault_handle(int number, siginfo_t *info, void *context)
{
    if (number == SIGSEGV && threads_obey_stop(info, context))
        return;
    if (may_be_ours(info)) {
        struct fault fault = {info, context, false};
        signal_mask mask = sys_block_signals();
        signal_stack_run(handle_on_own_stack, &fault);
        if (fault.is_handled)
            return;
        sys_restore_signals(mask);
    }
    if (step.page_count > 0) {
        end_step(context);
        if (number == SIGTRAP)
            return;
    }
    dispositions_pass_on(number, info, context);
}
