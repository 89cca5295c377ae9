/* See arch/divert.h. Hint 34 marks a branch target, on CPUs that check them. */
#ifndef DANGLE_ARCH_AARCH64_DIVERT_H
#define DANGLE_ARCH_AARCH64_DIVERT_H

#include <stdint.h>
#include <ucontext.h>

// clang-format off
#define CPU_DIVERT(name, chooser)                                                                  \
    __asm__(".globl " #name "\n" CPU_FUNCTION(name,                                                \
        "hint 34\n"                                                                                \
        "str x30, [sp, -80]!; .cfi_def_cfa_offset 80; .cfi_offset 30, -80\n"                       \
        "stp x0, x1, [sp, 16]; stp x2, x3, [sp, 32]; stp x4, x5, [sp, 48]; stp x6, x7, [sp, 64]\n" \
        "bl " #chooser "\n"                                                                        \
        "mov x16, x0\n"                                                                            \
        "ldp x0, x1, [sp, 16]; ldp x2, x3, [sp, 32]; ldp x4, x5, [sp, 48]; ldp x6, x7, [sp, 64]\n" \
        "ldr x30, [sp], 80; .cfi_def_cfa_offset 0; .cfi_restore 30\n"                              \
        "br x16\n"))

#define CPU_CAPTURE(name, getter, finish)                                                          \
    __asm__(CPU_FUNCTION(name,                                                                     \
        "hint 34\n"                                                                                \
        "str x30, [sp, -32]!; .cfi_def_cfa_offset 32; .cfi_offset 30, -32\n"                       \
        "stp x0, x1, [sp, 16]\n"                                                                   \
        "bl " #getter "\n"                                                                         \
        "mov x16, x0; ldr x0, [sp, 16]; blr x16\n"                                                 \
        "ldp x0, x1, [sp, 16]\n"                                                                   \
        "ldr x30, [sp], 32; .cfi_def_cfa_offset 0; .cfi_restore 30\n"                              \
        "mov x2, x30; mov x3, sp\n"                                                                \
        "b " #finish "\n"))
// clang-format on

static inline void cpu_resume_at(ucontext_t *context, uintptr_t pc, uintptr_t sp)
{
    const int link_register = 30;
    context->uc_mcontext.pc = context->uc_mcontext.regs[link_register] = pc;
    context->uc_mcontext.sp = sp;
}

#endif
