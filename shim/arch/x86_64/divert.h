/* See arch/divert.h. */
#ifndef DANGLE_ARCH_X86_64_DIVERT_H
#define DANGLE_ARCH_X86_64_DIVERT_H

#include <stdint.h>
#include <ucontext.h>

// clang-format off
#define CPU_DIVERT(name, chooser)                                                                  \
    __asm__(".globl " #name "\n" CPU_FUNCTION(name,                                                \
        "endbr64\n"                                                                                \
        ".irp each, rdi, rsi, rdx, rcx, r8, r9, rax\n"                                             \
        "push %\\each; .cfi_adjust_cfa_offset 8\n"                                                 \
        ".endr\n"                                                                                  \
        "call " #chooser "\n"                                                                      \
        "mov %rax, %r11\n"                                                                         \
        ".irp each, rax, r9, r8, rcx, rdx, rsi, rdi\n"                                             \
        "pop %\\each; .cfi_adjust_cfa_offset -8\n"                                                 \
        ".endr\n"                                                                                  \
        "jmp *%r11\n"))

#define CPU_CAPTURE(name, getter, finish)                                                          \
    __asm__(CPU_FUNCTION(name,                                                                     \
        "endbr64\n"                                                                                \
        "sub $24, %rsp; .cfi_adjust_cfa_offset 24\n"                                               \
        "mov %rdi, (%rsp); mov %rsi, 8(%rsp)\n"                                                    \
        "call " #getter "\n"                                                                       \
        "mov (%rsp), %rdi; call *%rax\n"                                                           \
        "mov (%rsp), %rdi; mov 8(%rsp), %rsi\n"                                                    \
        "add $24, %rsp; .cfi_adjust_cfa_offset -24\n"                                              \
        "mov (%rsp), %rdx; lea 8(%rsp), %rcx\n"                                                    \
        "jmp " #finish "\n"))

#define CPU_MOVING_HANDLER(name, mover, handler)                                                   \
    __asm__(".globl " #name "\n.hidden " #name "\n" CPU_FUNCTION(name,                             \
        "endbr64\n"                                                                                \
        "mov %rsp, %rcx\n"                                                                         \
        ".irp each, rdi, rsi, rdx\n"                                                               \
        "push %\\each; .cfi_adjust_cfa_offset 8\n"                                                 \
        ".endr\n"                                                                                  \
        "call " #mover "\n"                                                                        \
        ".irp each, rdx, rsi, rdi\n"                                                               \
        "pop %\\each; .cfi_adjust_cfa_offset -8\n"                                                 \
        ".endr\n"                                                                                  \
        "add %rax, %rsi; add %rax, %rdx; add %rax, %rsp\n"                                         \
        "jmp " #handler "\n"))
// clang-format on

static inline bool cpu_is_signal_frame(uintptr_t sp, const siginfo_t *info,
                                       const ucontext_t *context)
{
    (void)info;
    return (uintptr_t)context == sp + sizeof sp;
}

static inline void cpu_shift_signal_frame(ucontext_t *copy, uintptr_t distance)
{
    if (copy->uc_mcontext.fpregs)
        copy->uc_mcontext.fpregs = (fpregset_t)((uintptr_t)copy->uc_mcontext.fpregs + distance);
}

static inline ucontext_t *cpu_waiting_context(const ucontext_t *context)
{
    return (ucontext_t *)context->uc_mcontext.gregs[REG_RDX];
}

static inline void cpu_shift_waiting(ucontext_t *context, uintptr_t distance)
{
    greg_t *saved = context->uc_mcontext.gregs;
    saved[REG_RSP] += (greg_t)distance;
    saved[REG_RSI] += (greg_t)distance;
    saved[REG_RDX] += (greg_t)distance;
}

static inline void cpu_resume_at(ucontext_t *context, uintptr_t pc, uintptr_t sp)
{
    context->uc_mcontext.gregs[REG_RIP] = (greg_t)pc;
    context->uc_mcontext.gregs[REG_RSP] = (greg_t)sp;
}

#endif
