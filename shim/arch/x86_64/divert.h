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
// clang-format on

static inline void cpu_resume_at(ucontext_t *context, uintptr_t pc, uintptr_t sp)
{
    context->uc_mcontext.gregs[REG_RIP] = (greg_t)pc;
    context->uc_mcontext.gregs[REG_RSP] = (greg_t)sp;
}

#endif
