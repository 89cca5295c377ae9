#include "base/filter.h"

#include <stdbool.h>
#include <string.h>

struct machine {
    uint32_t accumulator, index, memory[BPF_MEMWORDS];
};

static bool load(const struct machine *machine, struct sock_filter step,
                 const struct seccomp_data *call, uint32_t *value)
{
    switch (BPF_MODE(step.code)) {
    case BPF_ABS:
        if (step.k > sizeof *call - sizeof *value)
            return false;
        memcpy(value, (const char *)call + step.k, sizeof *value);
        return true;
    case BPF_MEM:
        *value = machine->memory[step.k % BPF_MEMWORDS];
        return true;
    case BPF_LEN:
        *value = sizeof *call;
        return true;
    default:
        *value = step.k;
        return true;
    }
}

static uint32_t calculate(unsigned operation, uint32_t left, uint32_t right)
{
    switch (operation) {
    case BPF_ADD:
        return left + right;
    case BPF_SUB:
        return left - right;
    case BPF_MUL:
        return left * right;
    case BPF_DIV:
        return left / right;
    case BPF_OR:
        return left | right;
    case BPF_AND:
        return left & right;
    case BPF_XOR:
        return left ^ right;
    case BPF_LSH:
        return left << right % 32;
    case BPF_RSH:
        return left >> right % 32;
    default:
        return -left;
    }
}

static uint32_t jump_distance(struct sock_filter step, uint32_t left, uint32_t right)
{
    switch (BPF_OP(step.code)) {
    case BPF_JEQ:
        return left == right ? step.jt : step.jf;
    case BPF_JGT:
        return left > right ? step.jt : step.jf;
    case BPF_JGE:
        return left >= right ? step.jt : step.jf;
    case BPF_JSET:
        return left & right ? step.jt : step.jf;
    default:
        return step.k;
    }
}

uint32_t filter_run(const struct sock_filter *program, size_t length,
                    const struct seccomp_data *call)
{
    struct machine machine = {0};
    for (size_t at = 0; at < length; at++) {
        struct sock_filter step = program[at];
        unsigned kind = BPF_CLASS(step.code);
        uint32_t operand = BPF_SRC(step.code) == BPF_X ? machine.index : step.k;
        uint32_t *subject =
            kind == BPF_LDX || kind == BPF_STX ? &machine.index : &machine.accumulator;
        switch (kind) {
        case BPF_LD:
        case BPF_LDX:
            if (!load(&machine, step, call, subject))
                return SECCOMP_RET_KILL;
            break;
        case BPF_ST:
        case BPF_STX:
            machine.memory[step.k % BPF_MEMWORDS] = *subject;
            break;
        case BPF_ALU:
            if (BPF_OP(step.code) == BPF_DIV && operand == 0)
                return SECCOMP_RET_KILL;
            *subject = calculate(BPF_OP(step.code), *subject, operand);
            break;
        case BPF_JMP:
            at += jump_distance(step, *subject, operand);
            break;
        case BPF_RET:
            return BPF_RVAL(step.code) == BPF_A ? *subject : step.k;
        default:
            if (BPF_MISCOP(step.code) == BPF_TAX)
                machine.index = machine.accumulator;
            else
                machine.accumulator = machine.index;
        }
    }
    return SECCOMP_RET_KILL;
}
