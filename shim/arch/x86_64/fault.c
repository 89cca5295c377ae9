#include "arch/cpu.h"
#include "arch/x86_64/decode.h"

#define TRAP_FLAG 0x100

bool cpu_fault_was_write(const ucontext_t *context)
{
    const greg_t write_bit = 2;
    return (context->uc_mcontext.gregs[REG_ERR] & write_bit) != 0;
}

static unsigned integer_size(const struct instruction *code)
{
    switch (code->opcode) {
    case 0x00 ... 0x3f: /* in these the lowest bit chooses between a byte and a word */
    case 0x80 ... 0x8b:
    case 0xa0 ... 0xaf:
    case 0xc0 ... 0xc1:
    case 0xc6 ... 0xc7:
    case 0xd0 ... 0xd3:
    case 0xf6 ... 0xf7:
    case 0xfe:
        return code->opcode & 1 ? code->operand_size : 1;
    case 0x63: /* movsxd */
        return 4;
    case 0x69: /* imul */
    case 0x6b:
        return code->operand_size;
    case 0xff: /* inc and dec, or call, jmp and push */
        return code->reg % 8 < 2 ? code->operand_size : sizeof(uintptr_t);
    default:
        return 0;
    }
}

static unsigned two_byte_size(const struct instruction *code)
{
    unsigned scalar = code->prefix == 0xf3 ? 4 : code->prefix == 0xf2 ? 8 : 0;
    unsigned integer = code->operand_size == 8 ? 8 : 4;
    switch (code->opcode) {
    case 0x10 ... 0x11: /* floating point: moves and arithmetic */
    case 0x28 ... 0x29:
    case 0x2b:
    case 0x51 ... 0x59:
    case 0x5c ... 0x5f:
        return scalar ? scalar : code->vector_size;
    case 0x12 ... 0x13: /* half a vector */
    case 0x16 ... 0x17:
    case 0xd6:
        return scalar ? 0 : 8;
    case 0x2c ... 0x2d: /* conversions */
    case 0x5a:
        return scalar;
    case 0x2a:
    case 0x6e:
        return integer;
    case 0x7e:
        return scalar ? 8 : integer;
    case 0x2e ... 0x2f: /* comisd and comiss */
        return code->prefix ? 8 : 4;
    case 0x60 ... 0x6d: /* packed integers */
    case 0x6f:
    case 0x74 ... 0x76:
    case 0x7f:
    case 0xd7 ... 0xe0:
    case 0xe7 ... 0xf0:
    case 0xf8 ... 0xfe:
        return code->prefix ? code->vector_size : 8;
    case 0x40 ... 0x4f: /* cmov and imul */
    case 0xaf:
        return code->operand_size;
    case 0xb0 ... 0xb1: /* cmpxchg and xadd */
    case 0xc0 ... 0xc1:
        return code->opcode & 1 ? code->operand_size : 1;
    case 0x90 ... 0x9f: /* set */
        return 1;
    case 0xb6 ... 0xb7: /* movzx and movsx */
    case 0xbe ... 0xbf:
        return code->opcode & 1 ? 2 : 1;
    default:
        return 0;
    }
}

/* The CPU does not record it, so it is known only for the instructions that are in common use. */
unsigned cpu_fault_size(const ucontext_t *context)
{
    const greg_t page_fault = 14;
    const greg_t fetch_bit = 16;
    const greg_t *registers = context->uc_mcontext.gregs;
    struct instruction code;
    if (registers[REG_TRAPNO] != page_fault || registers[REG_ERR] & fetch_bit ||
        registers[REG_RIP] == registers[REG_CR2] ||
        !instruction_decode((const uint8_t *)registers[REG_RIP], &code) || code.is_masked)
        return 0;
    return code.map == 0 ? integer_size(&code) : code.map == 1 ? two_byte_size(&code) : 0;
}

static bool is_canonical(uintptr_t address)
{
    return address < (uintptr_t)1 << CPU_ADDRESS_BITS || address >= CPU_KERNEL_HALF;
}

/* number is as in struct instruction. */
static uintptr_t operand(const greg_t *registers, unsigned number)
{
    static const uint8_t order[] = {REG_RAX, REG_RCX, REG_RDX, REG_RBX, REG_RSP, REG_RBP,
                                    REG_RSI, REG_RDI, REG_R8,  REG_R9,  REG_R10, REG_R11,
                                    REG_R12, REG_R13, REG_R14, REG_R15, REG_RIP};
    return number == NO_NUMBER ? 0 : (uintptr_t)registers[order[number]];
}

struct fault_pointers cpu_fault_pointers(const ucontext_t *context, uintptr_t address)
{
    const greg_t stack_fault = 12;
    const greg_t protection_fault = 13;
    const greg_t *registers = context->uc_mcontext.gregs;
    uintptr_t pc = (uintptr_t)registers[REG_RIP];
    if (!is_canonical(pc) || pc == address)
        return (struct fault_pointers){{pc}, true};
    struct instruction code;
    if (address ||
        (registers[REG_TRAPNO] != stack_fault && registers[REG_TRAPNO] != protection_fault) ||
        !instruction_decode((const uint8_t *)pc, &code))
        return (struct fault_pointers){{address}, false};

    if (code.map == 0 && code.opcode == 0xc3) /* ret, as a retpoline ends */
        return (struct fault_pointers){{*(const uintptr_t *)registers[REG_RSP]}, true};
    if (code.map == 0 && code.opcode >= 0xa4 && code.opcode <= 0xaf) { /* movs to scas */
        bool has_source = code.opcode < 0xa8 || (code.opcode & ~1) == 0xac;
        return (struct fault_pointers){
            {has_source ? (uintptr_t)registers[REG_RSI] : 0, (uintptr_t)registers[REG_RDI]}, false};
    }
    if (!code.has_modrm)
        return (struct fault_pointers){{0}, false};
    bool is_jump = code.map == 0 && code.opcode == 0xff && (code.reg % 8 == 2 || code.reg % 8 == 4);
    uintptr_t base = operand(registers, code.rm) + (code.rm == RIP_NUMBER ? code.length : 0);
    if (!code.is_memory)
        return (struct fault_pointers){{is_jump ? base : 0}, is_jump};
    uintptr_t index = code.has_index ? operand(registers, code.index) : 0;
    uintptr_t place = base + index * code.scale + (uintptr_t)code.displacement;
    /* The CPU has read the target, or this would have been a page fault. */
    if (is_jump && !code.has_segment && is_canonical(place) && is_canonical(place + sizeof place))
        return (struct fault_pointers){{*(const uintptr_t *)place}, true};
    return (struct fault_pointers){{base, index}, false};
}

bool cpu_step_begin(struct cpu_step *step, ucontext_t *context)
{
    step->had_trap_flag = (context->uc_mcontext.gregs[REG_EFL] & TRAP_FLAG) != 0;
    context->uc_mcontext.gregs[REG_EFL] |= TRAP_FLAG;
    return true;
}

void cpu_step_end(struct cpu_step *step, ucontext_t *context)
{
    if (!step->had_trap_flag)
        context->uc_mcontext.gregs[REG_EFL] &= ~TRAP_FLAG;
}
