#include "arch/aarch64/encoding.h"
#include "arch/cpu.h"

#define RETURN 0xd65f03c0U
#define RETURN_AUTHENTICATED 0xd65f0bffU /* bit 10 chooses the key */

static uintptr_t *register_of(struct dry_run *run, unsigned number, uintptr_t *other)
{
    *other = MARK_OTHER;
    return number == CPU_SP       ? &run->frame.sp
           : number == CPU_FP     ? &run->frame.fp
           : number == CPU_RETURN ? &run->link
                                  : other;
}

static void transfer(struct dry_run *run, bool is_load, unsigned number, uintptr_t address)
{
    if (number != CPU_FP && number != CPU_RETURN)
        return;
    uintptr_t *value = number == CPU_FP ? &run->frame.fp : &run->link;
    struct saved_value *saved = number == CPU_FP ? &run->saved_fp : &run->saved_link;
    if (is_load)
        *value = dry_run_load(*saved, address);
    else if (!saved->address)
        *saved = (struct saved_value){address, *value};
}

static void follow_access(struct dry_run *run, uint32_t word)
{
    enum {
        POST_INDEX = 1,
        PRE_INDEX = 3
    };
    bool is_pair = is_pair_access(word);
    bool is_vector = field(word, 26, 1);
    unsigned order = field(word, 30, 2);
    unsigned mode = is_pair ? field(word, 23, 2) : field(word, 24, 1) ? 0 : field(word, 10, 2);
    if (field(word, 5, 5) != CPU_SP || (!is_pair && !field(word, 24, 1) && field(word, 21, 1)))
        return;
    intptr_t offset = is_pair ? signed_field(word, 15, 7) * (4 << (is_vector ? order : order / 2))
                      : field(word, 24, 1) ? (intptr_t)field(word, 10, 12) << order
                                           : signed_field(word, 12, 9);
    uintptr_t address = run->frame.sp + (mode == POST_INDEX ? 0 : offset);
    if (mode == POST_INDEX || mode == PRE_INDEX)
        run->frame.sp += offset;
    if (is_vector || order != (is_pair ? 2 : 3))
        return;
    transfer(run, has_load_bit(word), field(word, 0, 5), address);
    if (is_pair)
        transfer(run, has_load_bit(word), field(word, 10, 5), address + sizeof address);
}

/* A big frame's size is put in a register, by movz and perhaps movk, just before it is used. */
static bool constant_before(const uint32_t *code, unsigned number, uintptr_t *constant)
{
    enum {
        FARTHEST = 4
    };
    *constant = 0;
    for (int back = 1; back <= FARTHEST; back++) {
        uint32_t word = code[-back];
        if ((word & 0xdf80001f) != (0xd2800000 | number))
            continue;
        *constant |= (uintptr_t)field(word, 5, 16) << 16 * field(word, 21, 2);
        if (!field(word, 29, 1))
            return true;
    }
    return false;
}

static void follow_arithmetic(struct dry_run *run, const uint32_t *code)
{
    uint32_t word = *code;
    uintptr_t other = 0;
    uintptr_t source = *register_of(run, field(word, 5, 5), &other);
    uintptr_t *result = register_of(run, field(word, 0, 5), &other);
    uintptr_t amount = 0;
    if ((word & 0xbf800000) == 0x91000000) { /* add or sub, of an immediate */
        amount = (uintptr_t)field(word, 10, 12) << 12 * field(word, 22, 1);
    } else if ((word & 0xbfe00000) == 0x8b200000) { /* of a register */
        if (!constant_before(code, field(word, 16, 5), &amount))
            source = MARK_OTHER;
    } else if ((word & 0xff800000) == 0x92000000) { /* and */
        source = MARK_OTHER;
    } else {
        return;
    }
    *result = field(word, 30, 1) ? source - amount : source + amount;
}

static bool is_return(uint32_t word)
{
    return word == RETURN || (word & ~(1U << 10)) == RETURN_AUTHENTICATED;
}

/* A tail call through the PLT, or through the registers that are set aside for one. */
static bool is_tail_call(uint32_t word)
{
    return (word & 0xffffffdf) == 0xd61f0200;
}

enum flow cpu_dry_run(struct dry_run *run)
{
    const uint32_t *code = (const uint32_t *)run->frame.pc;
    uint32_t word = *code;
    run->frame.pc += sizeof word;
    if (is_return(word) || is_tail_call(word)) {
        run->frame.pc = run->link;
        return FLOW_RETURN;
    }
    if (is_direct_call(word) || (is_branch_to_register(word) && field(word, 21, 3) == 1)) {
        run->link = MARK_OTHER;
        return FLOW_CALL;
    }
    bool traps = (word & 0xffe0001f) == 0xd4200000 || word >> 16 == 0;
    if (traps || is_branch_to_register(word))
        return FLOW_LOST;
    if (branch_field_of(word).width) {
        run->target = (uintptr_t)(code + branch_distance(word));
        if (!is_jump(word))
            return FLOW_BRANCH;
        run->frame.pc = run->target;
        return FLOW_JUMP;
    }
    if (is_pair_access(word) || is_single_access(word))
        follow_access(run, word);
    else
        follow_arithmetic(run, code);
    return FLOW_ONWARD;
}

bool cpu_sets_frame_pointer(uintptr_t pc)
{
    return (*(const uint32_t *)pc & 0xffc003ff) == 0x910003fd; /* add x29, sp, #n */
}

bool cpu_ends_frame(uintptr_t pc)
{
    return is_return(*(const uint32_t *)pc);
}

bool cpu_is_signal_return(uintptr_t pc)
{
    const uint32_t *code = (const uint32_t *)pc;
    return code[0] == 0xd2801168 && code[1] == 0xd4000001; /* mov x8, #139; svc #0 */
}
