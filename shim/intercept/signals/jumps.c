/* The calls that save a signal mask or bring one back, which glibc does by inline system calls. */
#include "api/api.h"
#include "arch/divert.h"
#include "intercept/export.h"
#include "intercept/signals/masks.h"
#include "quirks/jump_buffer.h"

#include <setjmp.h>
#include <stdarg.h>

#define FROM_ASSEMBLY static __attribute__((used))

// NOLINTBEGIN(bugprone-reserved-identifier): glibc's names
_Noreturn void __longjmp_chk(sigjmp_buf place, int value);
DECLARE_GLIBC(__sigsetjmp);
// NOLINTEND(bugprone-reserved-identifier)
DECLARE_GLIBC(setjmp);
DECLARE_GLIBC(getcontext);
DECLARE_GLIBC(setcontext);
DECLARE_GLIBC(swapcontext);
DECLARE_GLIBC(makecontext);

/* Without the mask, the buffer may be the shorter one of pthread_cleanup_push. */
FROM_ASSEMBLY any_function *choose_sigsetjmp(sigjmp_buf place, int saves_mask)
{
    if (saves_mask)
        memcpy(jump_buffer_spare_word(place), &shown_mask, sizeof shown_mask);
    return (any_function *)GLIBC(__sigsetjmp);
}

/* The function saves the mask, unlike the macro. */
FROM_ASSEMBLY any_function *choose_setjmp(jmp_buf place)
{
    choose_sigsetjmp(place, true);
    return (any_function *)GLIBC(setjmp);
}

CPU_DIVERT(__sigsetjmp, choose_sigsetjmp);
CPU_DIVERT(setjmp, choose_setjmp);

#define JUMP(name)                                                                                 \
    DECLARE_GLIBC(name);                                                                           \
    EXPORT void name(sigjmp_buf place, int value)                                                  \
    {                                                                                              \
        if (place->__mask_was_saved)                                                               \
            memcpy(&shown_mask, jump_buffer_spare_word(place), sizeof shown_mask);                 \
        GLIBC(name)(place, value);                                                                 \
        __builtin_unreachable();                                                                   \
    }

JUMP(siglongjmp)
JUMP(longjmp)
// NOLINTBEGIN(bugprone-reserved-identifier): glibc's names
JUMP(_longjmp)
JUMP(__longjmp_chk)
// NOLINTEND(bugprone-reserved-identifier)

static NOINLINE int switch_to_copy(const ucontext_t *context)
{
    ucontext_t copy = *context;
    set_mask(&copy.uc_sigmask, masks_show(mask_of(&context->uc_sigmask)));
    return GLIBC(setcontext)(&copy);
}

static int switch_to(const ucontext_t *context)
{
    api_before_context_switch(context);
    if (mask_of(&context->uc_sigmask) & FAULT_SIGNALS)
        return switch_to_copy(context);
    masks_show(0);
    return GLIBC(setcontext)(context);
}

EXPORT int setcontext(const ucontext_t *context)
{
    return switch_to(context);
}

FROM_ASSEMBLY any_function *real_getcontext(void)
{
    return (any_function *)GLIBC(getcontext);
}

FROM_ASSEMBLY int finish_get(ucontext_t *saved, const ucontext_t *unused, uintptr_t pc,
                             uintptr_t sp)
{
    (void)unused;
    signal_mask real = mask_of(&saved->uc_sigmask);
    set_mask(&saved->uc_sigmask, real | masks_shown_faults(real));
    cpu_resume_at(saved, pc, sp);
    return 0;
}

FROM_ASSEMBLY int finish_swap(ucontext_t *saved, const ucontext_t *next, uintptr_t pc, uintptr_t sp)
{
    finish_get(saved, NULL, pc, sp);
    return switch_to(next);
}

__attribute__((visibility("hidden"))) any_function get_with_shown_mask, swap_with_shown_mask;
CPU_CAPTURE(get_with_shown_mask, real_getcontext, finish_get);
CPU_CAPTURE(swap_with_shown_mask, real_getcontext, finish_swap);

FROM_ASSEMBLY any_function *choose_getcontext(void)
{
    return shown_mask.faults ? get_with_shown_mask : real_getcontext();
}

FROM_ASSEMBLY any_function *choose_swapcontext(ucontext_t *saved, const ucontext_t *next)
{
    (void)saved;
    api_before_context_switch(next);
    bool shows_faults = shown_mask.faults || (mask_of(&next->uc_sigmask) & FAULT_SIGNALS);
    return shows_faults ? swap_with_shown_mask : (any_function *)GLIBC(swapcontext);
}

CPU_DIVERT(getcontext, choose_getcontext);
CPU_DIVERT(swapcontext, choose_swapcontext);

#define MOST_ROUTINE_ARGUMENTS 16
#define FOUR(each, n) each(n, 0), each(n, 1), each(n, 2), each(n, 3)
#define ALL(each) FOUR(each, 0), FOUR(each, 1), FOUR(each, 2), FOUR(each, 3)
#define PARAMETER(n, m) long a##n##m
#define NAME(n, m) a##n##m
#define ELEMENT(n, m) a[4 * (n) + (m)]

/* glibc would follow the link without us. */
static void run_and_follow_link(void (*routine)(ALL(PARAMETER)), const ucontext_t *link,
                                ALL(PARAMETER))
{
    routine(ALL(NAME));
    switch_to(link);
}

static void make_linked(ucontext_t *context, any_function *routine, int count, ...)
{
    long a[MOST_ROUTINE_ARGUMENTS] = {0};
    va_list more;
    va_start(more, count);
    for (int i = 0; i < count; i++)
        a[i] = va_arg(more, long);
    va_end(more);
    GLIBC(makecontext)
    (context, (any_function *)run_and_follow_link, 2 + MOST_ROUTINE_ARGUMENTS, routine,
     context->uc_link, ALL(ELEMENT));
}

FROM_ASSEMBLY any_function *choose_makecontext(ucontext_t *context, any_function *routine,
                                               int count)
{
    (void)routine;
    return context->uc_link && count <= MOST_ROUTINE_ARGUMENTS ? (any_function *)make_linked
                                                               : (any_function *)GLIBC(makecontext);
}

CPU_DIVERT(makecontext, choose_makecontext);
