#include "intercept/signals/trap.h"

#include "arch/divert.h"
#include "base/notice.h"
#include "base/settings.h"
#include "elf/loaded.h"
#include "elf/lookup.h"
#include "heap/heap.h"
#include "intercept/bare_exit.h"
#include "intercept/exit.h"
#include "intercept/signals/actions.h"
#include "intercept/signals/masks.h"
#include "intercept/signals/signal_stack.h"
#include "intercept/signals/step.h"
#include "report/conclusion.h"

#include <errno.h>
#include <gnu/libc-version.h>

DECLARE_GLIBC(gnu_get_libc_version);

struct trap {
    const siginfo_t *info;
    ucontext_t *context;
    bool is_handled;
};

/* The signal arrives as this handler returns, so a core dump shows the faulting instruction. */
static void die(ucontext_t *context)
{
    error_before_death(SIGSEGV);
    step_end_turn();
    exit_before_death(context);
    if (settings()->exitcode >= 0)
        conclusion_die(SIGSEGV);
    /* Failing that, the instruction faults again with the signal blocked, which is fatal too. */
    bool can_raise = actions_surrender(SIGSEGV);
    set_mask(&context->uc_sigmask, can_raise ? ~signal_bit(SIGSEGV) : ~(signal_mask)0);
    if (can_raise)
        sys_raise(SIGSEGV);
}

static bool go_on(uintptr_t address, const struct block *freed, enum verdict verdict,
                  ucontext_t *context)
{
    enum step_result result = step_begin(address, freed, actions_have_trap(), context);
    if (result == STEP_LEFT_OPEN && verdict == VERDICT_REPORTED)
        WARN_ONCE("so that the program can go on, the page at %p no longer traps; fix the errors "
                  "above to see any others there",
                  (void *)align_down(address, page_size()));
    return result != STEP_FAILED;
}

static bool diagnose_unset(const siginfo_t *info, const ucontext_t *context, struct error *error)
{
    struct fault_pointers pointers = cpu_fault_pointers(context, (uintptr_t)info->si_addr);
    enum unset_use use = pointers.is_jump ? UNSET_CALLED : UNSET_FOLLOWED;
    if (!unset_diagnose_pointer(pointers.value[0], use, error) &&
        !unset_diagnose_pointer(pointers.value[1], use, error))
        return false;
    /* Not every CPU says, of such an address. */
    error->access = ACCESS_NONE;
    return true;
}

/* A function of libc that is given a length is checked before it runs, except in mode=sample. One
 * that traps beyond a block with no such report was looking for a terminator. */
static bool is_search_in_libc(const struct error *error, const struct block *block,
                              const ucontext_t *context)
{
    struct loaded libc;
    return error->kind == ERROR_HEAP_BUFFER_OVERFLOW && error->access == ACCESS_READ &&
           block->state == BLOCK_LIVE && error->address >= block->address + block->size &&
           settings()->mode != MODE_SAMPLE && !misuse_was_just_reported(block->address) &&
           loaded_at((uintptr_t)GLIBC(gnu_get_libc_version), &libc) &&
           range_contains(libc.range, cpu_registers(context).value[CPU_PC]);
}

static bool handle(const siginfo_t *info, ucontext_t *context)
{
    uintptr_t address = cpu_untag((uintptr_t)info->si_addr);
    /* Another thread may have left it open since the fault, and it would pass for the program's. */
    if (scratch_covers(address))
        scratch_close(address);
    struct error error = {.access = cpu_fault_was_write(context) ? ACCESS_WRITE : ACCESS_READ};
    struct block block = {.state = BLOCK_NONE};
    bool is_wild = diagnose_unset(info, context, &error) || diagnose_poison(address, &error);
    bool is_unmapped = info->si_code == SEGV_MAPERR || scratch_covers(address);
    if (!is_wild && !diagnose_fault(address, is_unmapped, &error, &block))
        return false;

    actions_take_crashes();
    if (!is_search_in_libc(&error, &block, context) || !unset_diagnose_overrun(&block, &error))
        error.access_size = cpu_fault_size(context);
    error.context = context;
    error.use = (struct event){stack_capture_context(context), thread_self(), NULL};
    enum verdict verdict = error_report(&error);
    if (verdict != VERDICT_FATAL && !is_wild && go_on(address, &block, verdict, context))
        return true;
    if (verdict != VERDICT_FATAL)
        warn("the program cannot go on: %s", is_wild ? "it followed a pointer that leads nowhere"
                                                     : "there is no memory for a scratch page");
    die(context);
    return true;
}

static void repair(void *argument)
{
    struct trap *fault = argument;
    fault->is_handled =
        heap_repair_fault(fault->info->si_signo, cpu_untag((uintptr_t)fault->info->si_addr));
}

static void report(void *argument)
{
    struct trap *fault = argument;
    fault->is_handled = handle(fault->info, fault->context);
}

/* Cheap, because a virtual machine may take thousands of faults of its own each second. */
static bool may_be_ours(const siginfo_t *info, const ucontext_t *context)
{
    if (info->si_code <= 0 || !(signal_bit(info->si_signo) & FAULT_SIGNALS))
        return false;
    struct fault_pointers pointers = cpu_fault_pointers(context, (uintptr_t)info->si_addr);
    return diagnose_may_be_ours(cpu_untag((uintptr_t)info->si_addr)) ||
           fill_resembles(pointers.value[0]) || fill_resembles(pointers.value[1]);
}

/* Signals stay blocked if it is. */
static NOINLINE bool handle_if_ours(const siginfo_t *info, ucontext_t *context)
{
    struct trap fault = {info, context, false};
    signal_mask mask = sys_block_signals();
    int saved_errno = errno;
    signal_stack_run(repair, &fault);
    if (!fault.is_handled) {
        /* Not on our own stack, where the kernel would not know how much of it is in use. */
        step_take_turn();
        signal_stack_run(report, &fault);
    }
    errno = saved_errno;
    step_end_turn();
    if (!fault.is_handled)
        sys_restore_signals(mask);
    return fault.is_handled;
}

/* What may be our own trap stays on our stack: natively there would be no signal to find room for.
 */
__attribute__((used)) CPU_HANDLER_ENTRY static uintptr_t
move_if_for_program(int number, const siginfo_t *info, ucontext_t *context, uintptr_t sp)
{
    return actions_has_handler(number) && !may_be_ours(info, context) && !step_is_under_way()
               ? signal_stack_move_frame(info, context, sp, (uintptr_t)trap_handle)
               : 0;
}

CPU_MOVING_HANDLER(trap_handle, move_if_for_program, handle_signal);

__attribute__((used)) CPU_HANDLER_ENTRY static void handle_signal(int number, siginfo_t *info,
                                                                  void *untyped_context)
{
    ucontext_t *context = untyped_context;
    if (number == SIGSEGV && info->si_code > 0 && bare_exit_handle(context))
        return;
    bool was_stepping = step_end(context);
    if (may_be_ours(info, context) && handle_if_ours(info, context))
        return;
    if (was_stepping) {
        step_end_turn();
        /* Whatever else interrupted the step comes again, under the program's own mask. */
        if (number != SIGTRAP)
            actions_send_again(number, info);
        return;
    }
    actions_pass_on(number, info, context);
}
