#include "quirks/coroutine_end.h"

#include "arch/cpu.h"
#include "elf/lookup.h"

DECLARE_GLIBC(makecontext);

static void never_run(void)
{
}

uintptr_t coroutine_end_address(void)
{
    static ucontext_t context;
    static uintptr_t stack[16];
    context.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
    GLIBC(makecontext)(&context, never_run, 0);
    const struct registers start = cpu_registers(&context);
    return CPU_CALL_PUSHES ? *(const uintptr_t *)start.value[CPU_SP] : start.value[CPU_RETURN];
}
