/* 64-bit ARM. Include arch/cpu.h, which says what these are. */
#ifndef DANGLE_ARCH_AARCH64_CPU_H
#define DANGLE_ARCH_AARCH64_CPU_H

#include <sys/user.h>

#define CPU_NAME "aarch64"
#define CPU_GNU_NAME "aarch64"
#define CPU_ELF_MACHINE EM_AARCH64
#define CPU_ADDRESS_BITS 48
#define CPU_KERNEL_HALF ((uintptr_t)0xffff000000000000U)
#define CPU_RED_ZONE 0
#define CPU_CODE_ALIGNMENT 4
#define CPU_SIGNAL_CONTEXT 128 /* a siginfo_t */
#define CPU_CALL_PUSHES 0
#define CPU_HANDLER_ENTRY

/* The frame pointer may point anywhere in its frame, and Clang gives it for the CFA. */
#ifdef __clang__
#define CPU_SP_AT_ENTRY() __builtin_sponentry()
#else
#define CPU_SP_AT_ENTRY() __builtin_dwarf_cfa()
#endif

#define CALLER_FRAME()                                                                             \
    ((struct frame){.pc = cpu_code_address((uintptr_t)__builtin_return_address(0)),                \
                    .sp = (uintptr_t)CPU_SP_AT_ENTRY(),                                            \
                    .fp = *(const uintptr_t *)__builtin_frame_address(0)})

enum {
    CPU_FP = 29,
    CPU_RETURN = 30,
    CPU_SP = 31,
    CPU_PC = 32,
    CPU_REGISTER_COUNT
};

struct registers {
    uintptr_t value[CPU_REGISTER_COUNT];
};

struct cpu_step {
    uintptr_t origin;
    uint32_t *copy;
    unsigned count;
};

static inline struct registers cpu_registers(const ucontext_t *context)
{
    struct registers registers;
    for (unsigned i = 0; i < CPU_SP; i++)
        registers.value[i] = context->uc_mcontext.regs[i];
    registers.value[CPU_SP] = context->uc_mcontext.sp;
    registers.value[CPU_PC] = context->uc_mcontext.pc;
    return registers;
}

static inline uintptr_t cpu_traced_sp(const struct user_regs_struct *registers)
{
    return registers->sp;
}

/* Bit 55 tells the kernel's half, whose addresses keep their top byte. */
static inline uintptr_t cpu_untag(uintptr_t pointer)
{
    return pointer & (uintptr_t)((intptr_t)(pointer << 8) >> 8);
}

static inline uintptr_t cpu_code_address(uintptr_t return_address)
{
    register uintptr_t x30 __asm__("x30") = return_address;
    /* xpaclri, which does nothing on a CPU without pointer authentication. */
    __asm__("hint #7" : "+r"(x30));
    return x30;
}

static inline bool cpu_relocation_is_address(uint32_t type)
{
    return type == R_AARCH64_RELATIVE || type == R_AARCH64_ABS64 || type == R_AARCH64_GLOB_DAT ||
           type == R_AARCH64_JUMP_SLOT;
}

static inline void cpu_clear_scratch_registers(void)
{
    __asm__ volatile(".irp n, 0, 1, 2, 3, 4, 5, 6, 7; mov x\\n, xzr; movi v\\n\\().2d, #0; .endr; "
                     "mov x8, xzr; mov x9, xzr"
                     :
                     :
                     : "x0", "x1", "x2", "x3", "x4", "x5", "x6", "x7", "x8", "x9", "v0", "v1", "v2",
                       "v3", "v4", "v5", "v6", "v7", "memory");
}

static inline void cpu_relax(void)
{
    __asm__ volatile("yield" ::: "memory");
}

static inline long cpu_syscall(long number, long a, long b, long c, long d, long e, long f)
{
    register long x8 __asm__("x8") = number;
    register long x0 __asm__("x0") = a;
    register long x1 __asm__("x1") = b;
    register long x2 __asm__("x2") = c;
    register long x3 __asm__("x3") = d;
    register long x4 __asm__("x4") = e;
    register long x5 __asm__("x5") = f;
    __asm__ volatile("svc #0"
                     : "+r"(x0)
                     : "r"(x8), "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5)
                     : "memory");
    return x0;
}

#endif
