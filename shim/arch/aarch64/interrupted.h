/* 64-bit ARM. Include arch/interrupted.h, which says what these are. */
#ifndef DANGLE_ARCH_AARCH64_INTERRUPTED_H
#define DANGLE_ARCH_AARCH64_INTERRUPTED_H

#define CPU_SVC 0xd4000001U
#define CPU_SYSCALL_SIZE 4
#define CPU_CALL_KEEPS_ARGUMENTS false
#define CPU_PRESERVED ((uint64_t)0x7ff << 19)

static inline bool cpu_is_after_call(const ucontext_t *context)
{
    return ((const uint32_t *)context->uc_mcontext.pc)[-1] == CPU_SVC;
}

static inline long cpu_call_result(const ucontext_t *context)
{
    return (long)context->uc_mcontext.regs[0];
}

static inline struct system_call cpu_recall(const ucontext_t *context,
                                            const struct system_call *seen)
{
    const mcontext_t *saved = &context->uc_mcontext;
    struct system_call call = {(long)saved->regs[8], {seen->argument[0]}, saved->sp, saved->pc};
    for (unsigned i = 1; i < CALL_ARGUMENTS; i++)
        call.argument[i] = (long)saved->regs[i];
    if (memcmp(&call, seen, sizeof call) != 0)
        call.number = CALL_UNKNOWN;
    return call;
}

static inline struct system_call cpu_next_call(const ucontext_t *context)
{
    const mcontext_t *saved = &context->uc_mcontext;
    bool is_call = *(const uint32_t *)saved->pc == CPU_SVC;
    return (struct system_call){
        .number = is_call ? (long)saved->regs[8] : CALL_UNKNOWN,
        .argument = {(long)saved->regs[0], (long)saved->regs[1], (long)saved->regs[2]}};
}

static inline void cpu_call_return(ucontext_t *context, const struct system_call *call, long result)
{
    context->uc_mcontext.pc = call->pc;
    context->uc_mcontext.regs[0] = (uintptr_t)result;
}

static inline void cpu_call_repeat(ucontext_t *context, const struct system_call *call)
{
    context->uc_mcontext.pc = call->pc - CPU_SYSCALL_SIZE;
    context->uc_mcontext.regs[0] = (uintptr_t)call->argument[0];
}

/* They are the first record, after its header and two status words. */
static inline const void *cpu_vectors(const ucontext_t *context, bool only_preserved, size_t *size)
{
    const size_t each = 16;
    *size = (only_preserved ? 8 : 32) * each;
    return context->uc_mcontext.__reserved + 16 + (only_preserved ? 8 * each : 0);
}

struct preserved {
    uintptr_t value[10];
};

#define CPU_X19_TO_X28 "x19", "x20", "x21", "x22", "x23", "x24", "x25", "x26", "x27", "x28"

/* Naming them as clobbered keeps the compiler from using them any earlier. */
static inline __attribute__((always_inline)) void cpu_save_preserved(struct preserved *saved)
{
    __asm__ volatile("stp x19, x20, [%0]; stp x21, x22, [%0, 16]; stp x23, x24, [%0, 32];"
                     "stp x25, x26, [%0, 48]; stp x27, x28, [%0, 64]" ::"r"(saved)
                     : CPU_X19_TO_X28, "memory");
}

static inline const uintptr_t *cpu_thread_header(void)
{
    return __builtin_thread_pointer();
}

struct cpu_mark {
    uintptr_t pc, sp, fp;
};

/* Clang has no __builtin_setjmp here. The code at the label may only return a constant. */
#define CPU_MARK(mark, label)                                                                      \
    __asm__ goto("adr x16, %l1; mov x17, sp; stp x16, x17, [%0]; str x29, [%0, 16]" ::"r"(mark)    \
                 : "x16", "x17", CPU_X19_TO_X28, "x30", "d8", "d9", "d10", "d11", "d12", "d13",    \
                   "d14", "d15", "memory"                                                          \
                 : label)

static inline _Noreturn void cpu_go_back(const struct cpu_mark *mark)
{
    __asm__ volatile("ldp x16, x17, [%0]; ldr x29, [%0, 16]; mov sp, x17; ret x16" ::"r"(mark)
                     : "x16", "x17", "memory");
    __builtin_unreachable();
}

#endif
