#include "arch/cpu.h"

#define TRAP_FLAG 0x100

bool cpu_fault_was_write(const ucontext_t *context)
{
    const greg_t write_bit = 2;
    return (context->uc_mcontext.gregs[REG_ERR] & write_bit) != 0;
}

/* The CPU does not record it. */
unsigned cpu_fault_size(const ucontext_t *context)
{
    (void)context;
    return 0;
}

bool cpu_step_begin(struct cpu_step *step, ucontext_t *context)
{
    step->had_trap_flag = (context->uc_mcontext.gregs[REG_EFL] & TRAP_FLAG) != 0;
    context->uc_mcontext.gregs[REG_EFL] |= TRAP_FLAG;
    return true;
}

void cpu_step_end(struct cpu_step *step, ucontext_t *context)
{
    if (!step->had_trap_flag)
        context->uc_mcontext.gregs[REG_EFL] &= ~TRAP_FLAG;
}
