/* Takes an instruction apart, as far as its length and its operands' places. */
#ifndef DANGLE_ARCH_X86_64_DECODE_H
#define DANGLE_ARCH_X86_64_DECODE_H

#include <stdbool.h>
#include <stdint.h>

/* Registers as instructions number them. */
enum {
    RSP_NUMBER = 4,
    RBP_NUMBER = 5,
    RIP_NUMBER = 16,
    NO_NUMBER
};

struct instruction {
    unsigned length;
    unsigned map; /* 0 for a one-byte opcode, 1 after 0f, 2 after 0f38, 3 after 0f3a */
    uint8_t opcode;
    uint8_t prefix;       /* 0x66, 0xf2, 0xf3 or 0 */
    uint8_t operand_size; /* 2, 4 or 8, for an integer instruction that has the choice */
    uint8_t vector_size;  /* 16, 32 or 64 */
    bool is_vex, is_masked;
    bool has_segment; /* its address is relative to fs or gs */

    /* The ModRM byte: reg, and either register rm or memory at rm + displacement. */
    bool has_modrm, is_memory, has_index;
    uint8_t reg, rm;
    uint8_t index, scale; /* with has_index, that register times scale is added */
    int64_t displacement, immediate;
};

/* Reads no byte beyond the instruction. False if it is not a valid one. */
bool instruction_decode(const uint8_t *code, struct instruction *instruction);

#endif
