/* x86-64. Include arch/cpu.h, which says what these are. */
#ifndef DANGLE_ARCH_X86_64_CPU_H
#define DANGLE_ARCH_X86_64_CPU_H

#include <sys/user.h>

#define CPU_NAME "x86-64"
#define CPU_GNU_NAME "x86_64"
#define CPU_ELF_MACHINE EM_X86_64
#define CPU_ADDRESS_BITS 47
#define CPU_KERNEL_HALF ((uintptr_t)0xffff800000000000U)
#define CPU_RED_ZONE 128
#define CPU_CODE_ALIGNMENT 1
#define CPU_SIGNAL_CONTEXT 0
#define CPU_CALL_PUSHES 8

/* qemu-user 7 leaves the stack misaligned. */
#define CPU_HANDLER_ENTRY __attribute__((force_align_arg_pointer))

#define CALLER_FRAME()                                                                             \
    ((struct frame){.pc = (uintptr_t)__builtin_return_address(0),                                  \
                    .sp = (uintptr_t)__builtin_frame_address(0) + 2 * sizeof(uintptr_t),           \
                    .fp = *(const uintptr_t *)__builtin_frame_address(0)})

enum {
    CPU_FP = 6,
    CPU_SP = 7,
    CPU_PC = 16,
    CPU_RETURN = CPU_PC,
    CPU_REGISTER_COUNT
};

struct registers {
    uintptr_t value[CPU_REGISTER_COUNT];
};

struct cpu_step {
    bool had_trap_flag;
};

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

static inline uintptr_t cpu_traced_sp(const struct user_regs_struct *registers)
{
    return registers->rsp;
}

static inline uintptr_t cpu_untag(uintptr_t pointer)
{
    return pointer;
}

static inline uintptr_t cpu_code_address(uintptr_t return_address)
{
    return return_address;
}

static inline bool cpu_relocation_is_address(uint32_t type)
{
    return type == R_X86_64_RELATIVE || type == R_X86_64_64 || type == R_X86_64_GLOB_DAT ||
           type == R_X86_64_JUMP_SLOT;
}

static inline void cpu_clear_scratch_registers(void)
{
    __asm__ volatile(
        ".irp r, eax, ecx, edx, esi, edi, r8d, r9d, r10d, r11d; xor %%\\r, %%\\r; .endr;"
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7; pxor %%xmm\\n, %%xmm\\n; .endr"
        :
        :
        : "rax", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11", "xmm0", "xmm1", "xmm2",
          "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "cc", "memory");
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

#endif
