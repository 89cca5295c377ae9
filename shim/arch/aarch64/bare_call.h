#ifndef DANGLE_ARCH_AARCH64_BARE_CALL_H
#define DANGLE_ARCH_AARCH64_BARE_CALL_H

#include "arch/interrupted.h"

static const uint8_t cpu_call_instruction[] = {0x01, 0x00, 0x00, 0xd4};
static const uint8_t cpu_faulting_call[] = {0x1f, 0x01, 0x40, 0xf9}; /* ldr xzr, [x8] */

/* "mov x8, #number" or its 32-bit form, and "svc #0" within a few instructions. */
static inline const uint8_t *cpu_find_bare_call(const uint8_t *code, const uint8_t *end,
                                                uint8_t number)
{
    const ptrdiff_t longest_gap = 16;
    for (const uint8_t *at = code + (-(uintptr_t)code & 3); end - at >= 8; at += 4) {
        if ((*(const uint32_t *)at & 0x7fffffff) != (0x52800008U | (uint32_t)number << 5))
            continue;
        for (const uint8_t *next = at + 4; end - next >= 4 && next - at <= longest_gap; next += 4)
            if (memcmp(next, cpu_call_instruction, sizeof cpu_call_instruction) == 0)
                return next;
    }
    return NULL;
}

static inline bool cpu_is_calling(const ucontext_t *context, long number, long *first_argument)
{
    *first_argument = (long)context->uc_mcontext.regs[0];
    return (int)context->uc_mcontext.regs[8] == number;
}

#endif
