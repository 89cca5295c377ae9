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

#define CPU_MOVING_HANDLER(name, mover, handler)                                                   \
    __asm__(".globl " #name "\n.hidden " #name "\n" CPU_FUNCTION(name,                             \
        "hint 34\n"                                                                                \
        "mov x3, sp\n"                                                                             \
        "stp x30, x0, [sp, -32]!; .cfi_def_cfa_offset 32; .cfi_offset 30, -32\n"                   \
        "stp x1, x2, [sp, 16]\n"                                                                   \
        "bl " #mover "\n"                                                                          \
        "mov x3, x0\n"                                                                             \
        "ldp x1, x2, [sp, 16]\n"                                                                   \
        "ldp x30, x0, [sp], 32; .cfi_def_cfa_offset 0; .cfi_restore 30\n"                          \
        "add x1, x1, x3; add x2, x2, x3; add x29, x29, x3; add sp, sp, x3\n"                       \
        "b " #handler "\n"))
// clang-format on

static inline bool cpu_is_signal_frame(uintptr_t sp, const siginfo_t *info,
                                       const ucontext_t *context)
{
    (void)context;
    return (uintptr_t)info == sp;
}

/* Registers that do not fit in the context lie beyond it, and a record points to them. */
static inline void cpu_shift_signal_frame(ucontext_t *copy, uintptr_t distance)
{
    for (struct _aarch64_ctx *record = (struct _aarch64_ctx *)copy->uc_mcontext.__reserved;
         record->size; record = (struct _aarch64_ctx *)((char *)record + record->size))
        if (record->magic == EXTRA_MAGIC)
            ((struct extra_context *)record)->datap += distance;
}

static inline ucontext_t *cpu_waiting_context(const ucontext_t *context)
{
    return (ucontext_t *)context->uc_mcontext.regs[2];
}

static inline void cpu_shift_waiting(ucontext_t *context, uintptr_t distance)
{
    mcontext_t *saved = &context->uc_mcontext;
    saved->sp += distance;
    saved->regs[1] += distance;
    saved->regs[2] += distance;
    saved->regs[29] += distance;
}

static inline void cpu_resume_at(ucontext_t *context, uintptr_t pc, uintptr_t sp)
{
    const int link_register = 30;
    context->uc_mcontext.pc = context->uc_mcontext.regs[link_register] = pc;
    context->uc_mcontext.sp = sp;
}

#endif
