/* x86-64. Include arch/interrupted.h, which says what these are. */
#ifndef DANGLE_ARCH_X86_64_INTERRUPTED_H
#define DANGLE_ARCH_X86_64_INTERRUPTED_H

#define CPU_SYSCALL_SIZE 2
#define CPU_CALL_KEEPS_ARGUMENTS true
#define CPU_PRESERVED ((uint64_t)(1 << 3 | 1 << 6 | 0xf << 12))

static inline bool cpu_is_after_call(const ucontext_t *context)
{
    const uint8_t *next = (const uint8_t *)context->uc_mcontext.gregs[REG_RIP];
    return next[-2] == 0x0f && next[-1] == 0x05;
}

static inline long cpu_call_result(const ucontext_t *context)
{
    return (long)context->uc_mcontext.gregs[REG_RAX];
}

static inline struct system_call cpu_recall(const ucontext_t *context,
                                            const struct system_call *seen)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    struct system_call call = {seen->number,
                               {saved[REG_RDI], saved[REG_RSI], saved[REG_RDX], saved[REG_R10],
                                saved[REG_R8], saved[REG_R9]},
                               (uintptr_t)saved[REG_RSP],
                               (uintptr_t)saved[REG_RIP]};
    if (memcmp(&call, seen, sizeof call) != 0)
        call.number = CALL_UNKNOWN;
    return call;
}

static inline struct system_call cpu_next_call(const ucontext_t *context)
{
    const greg_t *saved = context->uc_mcontext.gregs;
    const uint8_t *next = (const uint8_t *)saved[REG_RIP];
    bool is_call = next[0] == 0x0f && next[1] == 0x05;
    return (struct system_call){.number = is_call ? saved[REG_RAX] : CALL_UNKNOWN,
                                .argument = {saved[REG_RDI], saved[REG_RSI], saved[REG_RDX]}};
}

static inline void cpu_call_return(ucontext_t *context, const struct system_call *call, long result)
{
    context->uc_mcontext.gregs[REG_RIP] = (greg_t)call->pc;
    context->uc_mcontext.gregs[REG_RAX] = result;
}

static inline void cpu_call_repeat(ucontext_t *context, const struct system_call *call)
{
    context->uc_mcontext.gregs[REG_RIP] = (greg_t)call->pc - CPU_SYSCALL_SIZE;
    context->uc_mcontext.gregs[REG_RAX] = call->number;
}

static inline const void *cpu_vectors(const ucontext_t *context, bool only_preserved, size_t *size)
{
    /* The kernel describes the XSAVE area in the unused end of the older one. */
    enum {
        MAGIC = 116,
        EXTENDED_SIZE = 120
    };
    const uint32_t *area = (const uint32_t *)context->uc_mcontext.fpregs;
    *size = 0;
    if (area && !only_preserved)
        *size = area[MAGIC] == 0x46505853 ? area[EXTENDED_SIZE] : sizeof(struct _libc_fpstate);
    return area;
}

struct preserved {
    uintptr_t value[5];
};

/* Naming them as clobbered keeps the compiler from using them any earlier. */
static inline __attribute__((always_inline)) void cpu_save_preserved(struct preserved *saved)
{
    __asm__ volatile("mov %%rbx, (%0); mov %%r12, 8(%0); mov %%r13, 16(%0);"
                     "mov %%r14, 24(%0); mov %%r15, 32(%0)" ::"r"(saved)
                     : "rbx", "r12", "r13", "r14", "r15", "memory");
}

static inline const uintptr_t *cpu_thread_header(void)
{
    const uintptr_t *header;
    __asm__("mov %%fs:0, %0" : "=r"(header));
    return header;
}

struct cpu_mark {
    void *word[5];
};

#define CPU_MARK(mark, label)                                                                      \
    if (__builtin_setjmp((mark)->word))                                                            \
    goto label

#define cpu_go_back(mark) __builtin_longjmp((mark)->word, 1)

#endif
