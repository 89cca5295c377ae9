#include "arch/cpu.h"
#include "arch/x86_64/decode.h"

#include <stddef.h>

#define WORD sizeof(uintptr_t)

static uintptr_t value_of(const struct dry_run *run, unsigned number)
{
    return number == RSP_NUMBER ? run->frame.sp : number == RBP_NUMBER ? run->frame.fp : MARK_OTHER;
}

/* Other uses of rbp do not matter: a function that has one also restores it. */
static void set(struct dry_run *run, unsigned number, uintptr_t value)
{
    if (number == RSP_NUMBER)
        run->frame.sp = value;
    else if (number == RBP_NUMBER)
        run->frame.fp = value;
}

static void push(struct dry_run *run, unsigned number)
{
    run->frame.sp -= WORD;
    if (number == RBP_NUMBER && !run->saved_fp.address)
        run->saved_fp = (struct saved_value){run->frame.sp, run->frame.fp};
}

static void pop(struct dry_run *run, unsigned number)
{
    run->frame.sp += WORD;
    set(run, number, dry_run_load(run->saved_fp, run->frame.sp - WORD));
}

static enum flow leave_function(struct dry_run *run)
{
    run->frame.pc = run->frame.sp + LOADED;
    run->frame.sp += WORD;
    return FLOW_RETURN;
}

static void follow_arithmetic(struct dry_run *run, const struct instruction *code)
{
    enum {
        ADD = 0,
        SUB = 5,
        CMP = 7
    };
    uintptr_t address = code->has_index ? MARK_OTHER : value_of(run, code->rm) + code->displacement;
    unsigned operation = code->reg % 8;
    bool writes_sp = !code->is_memory && code->rm == RSP_NUMBER;
    switch (code->opcode) {
    case 0x81:
    case 0x83:
        if (writes_sp && operation != CMP)
            run->frame.sp = operation == ADD   ? run->frame.sp + code->immediate
                            : operation == SUB ? run->frame.sp - code->immediate
                                               : MARK_OTHER;
        break;
    case 0x01: /* add, and and sub of a register */
    case 0x21:
    case 0x29:
        if (writes_sp)
            run->frame.sp = MARK_OTHER;
        break;
    case 0x89: /* mov */
        if (!code->is_memory)
            set(run, code->rm, value_of(run, code->reg));
        break;
    case 0x8b:
        set(run, code->reg, code->is_memory ? dry_run_load(run->saved_fp, address) : address);
        break;
    case 0x8d: /* lea */
        set(run, code->reg, address);
        break;
    default:
        break;
    }
}

static enum flow follow_indirect(struct dry_run *run, const struct instruction *code)
{
    enum {
        CALL = 2,
        JUMP = 4,
        PUSH = 6
    };
    if (code->reg % 8 == PUSH)
        push(run, NO_NUMBER);
    /* A jump through the GOT is a tail call. Any other may be a switch. */
    if (code->reg % 8 == JUMP)
        return code->is_memory && code->rm == RIP_NUMBER ? leave_function(run) : FLOW_LOST;
    return code->reg % 8 == CALL ? FLOW_CALL : FLOW_ONWARD;
}

enum flow cpu_dry_run(struct dry_run *run)
{
    struct instruction code;
    if (!instruction_decode((const uint8_t *)run->frame.pc, &code))
        return FLOW_LOST;
    run->frame.pc += code.length;
    run->target = run->frame.pc + code.immediate;
    if (code.map != 0) {
        bool is_plain = code.map == 1 && !code.is_vex;
        return is_plain && code.opcode / 16 == 8 ? FLOW_BRANCH
               : is_plain && code.opcode == 0x0b ? FLOW_LOST /* ud2 */
                                                 : FLOW_ONWARD;
    }
    switch (code.opcode) {
    case 0x50 ... 0x57:
        push(run, code.reg);
        break;
    case 0x58 ... 0x5f:
        pop(run, code.reg);
        break;
    case 0x68: /* of an immediate, or the flags */
    case 0x6a:
    case 0x9c:
        push(run, NO_NUMBER);
        break;
    case 0x9d:
        pop(run, NO_NUMBER);
        break;
    case 0xc9: /* leave */
        run->frame.sp = run->frame.fp;
        pop(run, RBP_NUMBER);
        break;
    case 0x70 ... 0x7f:
    case 0xe0 ... 0xe3:
        return FLOW_BRANCH;
    case 0xe9: /* jmp */
    case 0xeb:
        run->frame.pc = run->target;
        return FLOW_JUMP;
    case 0xe8:
        return FLOW_CALL;
    case 0xc3:
        return leave_function(run);
    case 0xff:
        return follow_indirect(run, &code);
    case 0xc2: /* ret n, enter, int3 and hlt */
    case 0xc8:
    case 0xcc:
    case 0xf4:
        return FLOW_LOST;
    default:
        if (code.operand_size == WORD)
            follow_arithmetic(run, &code);
    }
    return FLOW_ONWARD;
}

static bool code_is(uintptr_t pc, const char *bytes, size_t length)
{
    size_t same = 0;
    while (same < length && ((const char *)pc)[same] == bytes[same])
        same++;
    return same == length;
}

#define STARTS_WITH(pc, bytes) code_is(pc, bytes, sizeof(bytes) - 1)

bool cpu_sets_frame_pointer(uintptr_t pc)
{
    return STARTS_WITH(pc, "\x55\x48\x89\xe5"); /* push %rbp; mov %rsp, %rbp */
}

bool cpu_ends_frame(uintptr_t pc)
{
    return STARTS_WITH(pc, "\x5d\xc3") || STARTS_WITH(pc, "\xc9\xc3"); /* pop %rbp or leave; ret */
}

bool cpu_is_signal_return(uintptr_t pc)
{
    /* mov $15, %rax or %eax; syscall */
    return STARTS_WITH(pc, "\x48\xc7\xc0\x0f\0\0\0\x0f\x05") ||
           STARTS_WITH(pc, "\xb8\x0f\0\0\0\x0f\x05");
}
