/* What depends on the CPU: x86-64. */
#ifndef DANGLE_ARCH_X86_64_CPU_H
#define DANGLE_ARCH_X86_64_CPU_H

#include <stdbool.h>
#include <stdint.h>
#include <ucontext.h>

/* The three registers that suffice to walk nearly every stack. */
struct frame {
    uintptr_t pc, sp, fp;
};

/* The frame of whoever called the function that this is written in. */
#define CALLER_FRAME()                                                                             \
    ((struct frame){(uintptr_t)__builtin_return_address(0),                                        \
                    (uintptr_t)__builtin_frame_address(0) + 2 * sizeof(uintptr_t),                 \
                    *(const uintptr_t *)__builtin_frame_address(0)})

/* Registers in DWARF order. */
enum {
    CPU_FP = 6,
    CPU_SP = 7,
    CPU_PC = 16,
    CPU_REGISTER_COUNT
};

struct registers {
    uintptr_t value[CPU_REGISTER_COUNT];
};

/* A leaf function may use this much below its stack pointer. */
#define CPU_RED_ZONE 128

/* Setting these bits turns a user address into one that always faults, and is reported exactly. */
#define CPU_KERNEL_HALF ((uintptr_t)0xffff800000000000U)

static inline struct registers cpu_registers(const ucontext_t *context)
{
    static const uint8_t order[CPU_REGISTER_COUNT] = {
        REG_RAX, REG_RDX, REG_RCX, REG_RBX, REG_RSI, REG_RDI, REG_RBP, REG_RSP, REG_R8,
        REG_R9,  REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15, REG_RIP};
    struct registers registers;
    for (unsigned i = 0; i < CPU_REGISTER_COUNT; i++)
        registers.value[i] = (uintptr_t)context->uc_mcontext.gregs[order[i]];
    return registers;
}

static inline bool cpu_fault_was_write(const ucontext_t *context)
{
    const greg_t write_bit = 2;
    return (context->uc_mcontext.gregs[REG_ERR] & write_bit) != 0;
}

/* While on, SIGTRAP follows each instruction of the interrupted code. */
static inline void cpu_single_step(ucontext_t *context, bool on)
{
    const greg_t trap_flag = 0x100;
    greg_t *flags = &context->uc_mcontext.gregs[REG_EFL];
    *flags = on ? *flags | trap_flag : *flags & ~trap_flag;
}

static inline void cpu_relax(void)
{
    __builtin_ia32_pause();
}

static inline long cpu_syscall(long number, long a, long b, long c, long d, long e, long f)
{
    register long r10 __asm__("r10") = d;
    register long r8 __asm__("r8") = e;
    register long r9 __asm__("r9") = f;
    long result;
    __asm__ volatile("syscall"
                     : "=a"(result)
                     : "a"(number), "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                     : "rcx", "r11", "memory");
    return result;
}

typedef void task_function(void *argument);

/* Runs task(argument) on the stack that ends at stack_top. */
void cpu_call_on_stack(task_function *task, void *argument, char *stack_top);

/* The clone system call. The child runs task(argument) on stack_top, then exits with 0.
 * Returns the child's id or -errno. */
long cpu_clone(task_function *task, void *argument, char *stack_top, unsigned long flags);

#endif
