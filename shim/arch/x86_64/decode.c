#include "arch/x86_64/decode.h"

#define MOST_PREFIXES 14

/* What follows each opcode, sixteen to a row:
 *   .  nothing              m  ModRM
 *   b  a byte               B  ModRM and a byte
 *   z  two or four bytes    Z  ModRM and two or four bytes
 *   w  two bytes            t  ModRM, and for `test` alone an immediate
 *   e  three bytes          v  as many bytes as the operand has
 *   d  four bytes           a  an address
 *   p  it is a prefix       x  it is invalid */
static const char *const forms[2][16] = {
    {"mmmmbzxxmmmmbzxx", "mmmmbzxxmmmmbzxx", "mmmmbzpxmmmmbzpx", "mmmmbzpxmmmmbzpx",
     "pppppppppppppppp", "................", "xxxmppppzZbB....", "bbbbbbbbbbbbbbbb",
     "BZxBmmmmmmmmmmmm", "..........x.....", "aaaa....bz......", "bbbbbbbbvvvvvvvv",
     "BBw.xxBZe.w..bx.", "mmmmxxx.mmmmmmmm", "bbbbbbbbddxb....", "p.pp..tt......mm"},
    {"mmmmx.....x.xm.B", "mmmmmmmmmmmmmmmm", "mmmmxxxxmmmmmmmm", "......x.xxxxxxxx",
     "mmmmmmmmmmmmmmmm", "mmmmmmmmmmmmmmmm", "mmmmmmmmmmmmmmmm", "BBBBmmm.mmmmmmmm",
     "dddddddddddddddd", "mmmmmmmmmmmmmmmm", "...mBmxx...mBmmm", "mmmmmmmmmmBmmmmm",
     "mmBmBBBm........", "mmmmmmmmmmmmmmmm", "mmmmmmmmmmmmmmmm", "mmmmmmmmmmmmmmmm"}};

enum {
    REX_B = 1,
    REX_X = 2,
    REX_R = 4,
    REX_W = 8
};

static char form_of(unsigned map, uint8_t opcode)
{
    if (map < 2)
        return forms[map][opcode / 16][opcode % 16];
    return map == 3 ? 'B' : 'm';
}

static int64_t take(const uint8_t **code, unsigned size)
{
    uint64_t value = 0;
    for (unsigned i = 0; i < size; i++)
        value |= (uint64_t) * (*code)++ << 8 * i;
    return size ? (int64_t)(value << (64 - 8 * size)) >> (64 - 8 * size) : 0;
}

/* VEX and EVEX pack the prefixes and the map. Returns the REX bits that they stand for. */
static unsigned take_vex(const uint8_t **code, struct instruction *instruction)
{
    static const uint8_t prefixes[] = {0, 0x66, 0xf3, 0xf2};
    uint8_t kind = *(*code)++;
    uint8_t first = *(*code)++;
    bool is_short = kind == 0xc5;
    uint8_t last = is_short ? first & 0x7f : *(*code)++;
    instruction->is_vex = true;
    instruction->map = is_short ? 1 : first & 7;
    instruction->prefix = prefixes[last & 3];
    instruction->vector_size = last & 4 ? 32 : 16;
    if (kind == 0x62) {
        uint8_t extra = *(*code)++;
        instruction->vector_size = (uint8_t)(16 << (extra >> 5 & 3));
        instruction->is_masked = (extra & 0x17) != 0;
    }
    unsigned inverted = ~(unsigned)first >> 5;
    return (inverted & (is_short ? REX_R : REX_R | REX_X | REX_B)) | (last & 0x80 ? REX_W : 0);
}

static void take_modrm(const uint8_t **code, unsigned rex, struct instruction *instruction)
{
    uint8_t modrm = *(*code)++;
    unsigned mod = modrm >> 6;
    unsigned rm = modrm & 7;
    unsigned without_base = RIP_NUMBER;
    instruction->has_modrm = true;
    instruction->is_memory = mod != 3;
    instruction->reg = (modrm >> 3 & 7) | (rex & REX_R ? 8 : 0);
    if (mod != 3 && rm == RSP_NUMBER) {
        uint8_t sib = *(*code)++;
        instruction->has_index = (sib >> 3 & 7) != RSP_NUMBER || rex & REX_X;
        instruction->index = (sib >> 3 & 7) | (rex & REX_X ? 8 : 0);
        instruction->scale = (uint8_t)(1 << (sib >> 6));
        rm = sib & 7;
        without_base = NO_NUMBER;
    }
    bool has_base = mod != 0 || rm != RBP_NUMBER;
    instruction->rm = (uint8_t)(has_base ? rm | (rex & REX_B ? 8 : 0) : without_base);
    instruction->displacement = take(code, mod == 1 ? 1 : mod == 2 || !has_base ? 4 : 0);
}

static unsigned immediate_size(char form, const struct instruction *instruction, bool short_address)
{
    unsigned usual = instruction->operand_size == 2 ? 2 : 4;
    switch (form) {
    case 'b':
    case 'B':
        return 1;
    case 'w':
        return 2;
    case 'e':
        return 3;
    case 'd':
        return 4;
    case 'z':
    case 'Z':
        return usual;
    case 'v':
        return instruction->operand_size;
    case 'a':
        return short_address ? 4 : 8;
    case 't':
        return instruction->reg % 8 > 1 ? 0 : instruction->opcode & 1 ? usual : 1;
    default:
        return 0;
    }
}

bool instruction_decode(const uint8_t *code, struct instruction *instruction)
{
    const uint8_t *start = code;
    *instruction = (struct instruction){.operand_size = 4, .vector_size = 16};
    unsigned rex = 0;
    bool short_address = false;
    for (; form_of(0, *code) == 'p'; code++) {
        if (code - start == MOST_PREFIXES)
            return false;
        rex = *code / 16 == 4 ? *code : 0;
        short_address |= *code == 0x67;
        instruction->has_segment |= *code == 0x64 || *code == 0x65;
        if (*code == 0x66)
            instruction->operand_size = 2;
        if (*code == 0xf2 || *code == 0xf3 || (*code == 0x66 && !instruction->prefix))
            instruction->prefix = *code;
    }
    if (*code == 0xc4 || *code == 0xc5 || *code == 0x62) {
        rex = take_vex(&code, instruction);
    } else if (*code == 0x0f) {
        instruction->map = code[1] == 0x38 ? 2 : code[1] == 0x3a ? 3 : 1;
        code += instruction->map == 1 ? 1 : 2;
    }
    if (rex & REX_W)
        instruction->operand_size = 8;
    instruction->opcode = *code++;
    /* Some keep their register in the opcode. */
    instruction->reg = (instruction->opcode & 7) | (rex & REX_B ? 8 : 0);

    char form = form_of(instruction->map, instruction->opcode);
    if (form == 'x' || form == 'p')
        return false;
    if (form == 'm' || form == 'B' || form == 'Z' || form == 't')
        take_modrm(&code, rex, instruction);
    instruction->immediate = take(&code, immediate_size(form, instruction, short_address));
    instruction->length = (unsigned)(code - start);
    return true;
}
