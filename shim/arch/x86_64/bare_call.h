#ifndef DANGLE_ARCH_X86_64_BARE_CALL_H
#define DANGLE_ARCH_X86_64_BARE_CALL_H

#include "arch/interrupted.h"

static const uint8_t cpu_call_instruction[] = {0x0f, 0x05};
static const uint8_t cpu_faulting_call[] = {0xf4, 0xf4}; /* hlt */

/* The length of a move or xor into a register, or 0 for any other instruction. */
static inline size_t cpu_register_load_size(const uint8_t *code)
{
    size_t rex = (code[0] & 0xf0) == 0x40;
    uint8_t opcode = code[rex];
    unsigned mode = code[rex + 1] >> 6;
    unsigned base = code[rex + 1] & 7;
    if ((opcode & 0xf8) == 0xb8)
        return rex && (code[0] & 8) ? 10 : rex + 5;
    if (opcode == 0xc7 && mode == 3)
        return rex + 6;
    if (opcode != 0x89 && opcode != 0x8b && opcode != 0x31 && opcode != 0x63)
        return 0;
    return mode == 3 ? rex + 2 : mode == 1 ? rex + 3 + (base == 4) : 0;
}

/* "mov $number, %eax" or its 64-bit form, then nothing but loads of registers up to "syscall". */
static inline const uint8_t *cpu_find_bare_call(const uint8_t *code, const uint8_t *end,
                                                uint8_t number)
{
    const ptrdiff_t longest_gap = 32;
    const uint32_t wanted = number;
    for (const uint8_t *at = code + 1; at < end && (at = memchr(at, number, (size_t)(end - at)));
         at++) {
        if (end - at < 6 || memcmp(at, &wanted, sizeof wanted) != 0 ||
            ((at[-1] & 0xf8) != 0xb8 && (at[-1] & 0xf8) != 0xc0))
            continue;
        for (const uint8_t *next = at + sizeof wanted;
             end - next >= 2 && next - at < longest_gap;) {
            if (memcmp(next, cpu_call_instruction, sizeof cpu_call_instruction) == 0)
                return next;
            size_t size = end - next > 2 ? cpu_register_load_size(next) : 0;
            if (size == 0)
                break;
            next += size;
        }
    }
    return NULL;
}

static inline bool cpu_is_calling(const ucontext_t *context, long number, long *first_argument)
{
    *first_argument = context->uc_mcontext.gregs[REG_RDI];
    return (int)context->uc_mcontext.gregs[REG_RAX] == number;
}

#endif
