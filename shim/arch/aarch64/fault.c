/* What a fault was doing. The kernel passes on the CPU's syndrome register (ESR), but that seldom
 * has the size, and loses the direction for an address outside the program's half. The instruction
 * says the rest. */
#include "arch/aarch64/encoding.h"
#include "arch/cpu.h"

#include <signal.h>

#define ESR_DATA_ABORT 0x24

struct memory_access {
    bool is_write;
    unsigned size;
};

static uint32_t syndrome_of(const ucontext_t *context)
{
    const unsigned char *records = context->uc_mcontext.__reserved;
    for (size_t at = 0;
         at + sizeof(struct esr_context) <= sizeof context->uc_mcontext.__reserved;) {
        const struct esr_context *record = (const struct esr_context *)(records + at);
        if (record->head.magic == ESR_MAGIC)
            return (uint32_t)record->esr;
        if (record->head.size == 0)
            break;
        at += record->head.size;
    }
    return 0;
}

static struct memory_access decode_single(uint32_t word)
{
    bool is_vector = field(word, 26, 1);
    unsigned order = field(word, 30, 2);
    if (is_vector)
        return (struct memory_access){!has_load_bit(word), field(word, 23, 1) ? 16 : 1U << order};
    if ((word & 0x01200c00) == 0x00200000) { /* an atomic operation, or ldapr */
        bool is_load = field(word, 12, 4) == 0xc;
        return (struct memory_access){!is_load, 1U << order};
    }
    bool authenticates = (word & 0x01200400) == 0x00200400;
    return (struct memory_access){!authenticates && field(word, 22, 2) == 0, 1U << order};
}

static struct memory_access decode_ordered(uint32_t word)
{
    bool has_second = field(word, 21, 1);
    bool is_pair = has_second && !field(word, 23, 1);
    bool is_cas = has_second && !is_exclusive(word);
    return (struct memory_access){is_cas || !has_load_bit(word),
                                  is_pair ? 8U << field(word, 30, 1) : 1U << field(word, 30, 2)};
}

static struct memory_access decode(uint32_t word)
{
    if (is_single_access(word))
        return decode_single(word);
    if (is_ordered_access(word))
        return decode_ordered(word);
    if (is_pair_access(word))
        return (struct memory_access){
            !has_load_bit(word),
            8U << (field(word, 26, 1) ? field(word, 30, 2) : field(word, 31, 1))};
    if ((word & 0xbf000000) == 0x0c000000) { /* ld1 to st4, of whole registers */
        static const uint8_t registers[16] = {4, 0, 4, 0, 3, 0, 3, 1, 2, 0, 2};
        return (struct memory_access){!has_load_bit(word),
                                      registers[field(word, 12, 4)] * (8U << field(word, 30, 1))};
    }
    bool is_lane_store = (word & 0xbf400000) == 0x0d000000;
    bool is_sve_store = (word & 0xfe000000) == 0xe4000000;
    bool is_dc_zva = (word & 0xffffffe0) == 0xd50b7420;
    return (struct memory_access){is_lane_store || is_sve_store || is_dc_zva, 0};
}

static struct memory_access access_of(const ucontext_t *context)
{
    uint32_t syndrome = syndrome_of(context);
    /* Any other fault may have left pc where there is nothing to read. */
    if (field(syndrome, 26, 6) != ESR_DATA_ABORT)
        return (struct memory_access){false, 0};
    struct memory_access access = decode(*(const uint32_t *)context->uc_mcontext.pc);
    bool is_cache_maintenance = field(syndrome, 8, 1);
    bool has_size = field(syndrome, 24, 1);
    access.is_write |= field(syndrome, 6, 1) && !is_cache_maintenance;
    if (has_size)
        access.size = 1U << field(syndrome, 22, 2);
    return access;
}

bool cpu_fault_was_write(const ucontext_t *context)
{
    return access_of(context).is_write;
}

unsigned cpu_fault_size(const ucontext_t *context)
{
    return access_of(context).size;
}

struct fault_pointers cpu_fault_pointers(const ucontext_t *context, uintptr_t address)
{
    /* The top byte may have been lost, but not from the register that the address came from. */
    const uintptr_t low = UINTPTR_MAX >> 8;
    const uintptr_t longest_offset = 32768;
    struct fault_pointers pointers = {{address}, ((address ^ context->uc_mcontext.pc) & low) == 0};
    for (unsigned i = 0; i < CPU_SP; i++)
        if (((address - context->uc_mcontext.regs[i] + longest_offset) & low) < 2 * longest_offset)
            pointers.value[1] = (context->uc_mcontext.regs[i] & ~low) | (address & low);
    return pointers;
}
