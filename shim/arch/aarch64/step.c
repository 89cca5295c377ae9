/* A program cannot single-step itself here, so the instruction runs from a copy that is followed by
 * a breakpoint. A trap between an exclusive load and its store would make the store fail for ever,
 * so the copy then takes in both and all that lies between.
 *
 * For `count` instructions the copy holds: those, a breakpoint for running off their end, and one
 * more for each of them, to which it is pointed if it branches out of the sequence. */
#include "arch/aarch64/encoding.h"
#include "arch/cpu.h"

#include <stdatomic.h>
#include <stddef.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#define BREAKPOINT 0xd4200000U

/* The architecture promises progress only to sequences of up to 128 bytes. */
#define LONGEST_SEQUENCE 32

/* As many threads as can be in a step at once. */
#define SLOTS 200

struct slot {
    uint32_t code[2 * LONGEST_SEQUENCE + 1];
};

static struct slot *_Atomic slots;
static atomic_bool is_taken[SLOTS];

static bool map_slots(void)
{
    const long size = SLOTS * sizeof(struct slot);
    long mapped = cpu_syscall(SYS_mmap, 0, size, PROT_READ | PROT_WRITE | PROT_EXEC,
                              MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct slot *none = NULL;
    if (mapped > 0 && !atomic_compare_exchange_strong(&slots, &none, (struct slot *)mapped))
        cpu_syscall(SYS_munmap, mapped, size, 0, 0, 0, 0);
    return slots != NULL;
}

static uint32_t *take_slot(void)
{
    if (!slots && !map_slots())
        return NULL;
    for (size_t i = 0; i < SLOTS; i++)
        if (!atomic_exchange(&is_taken[i], true))
            return slots[i].code;
    return NULL;
}

/* Branches aside, which are mended. */
static bool depends_on_its_address(uint32_t word)
{
    bool is_adr = (word & 0x1f000000) == 0x10000000;
    bool loads_literal = (word & 0x3b000000) == 0x18000000;
    return is_adr || loads_literal || is_direct_call(word) || is_branch_to_register(word);
}

/* 0 if the code cannot run elsewhere. */
static unsigned sequence_length(const uint32_t *code)
{
    if (depends_on_its_address(code[0]))
        return 0;
    if (!is_exclusive(code[0]) || !has_load_bit(code[0]))
        return 1;
    for (unsigned i = 1; i < LONGEST_SEQUENCE && !depends_on_its_address(code[i]); i++)
        if (is_exclusive(code[i]) && !has_load_bit(code[i]))
            return i + 1;
    return 0;
}

/* A branch backwards leaves too: it may be a spin loop, which must not run with signals blocked. */
static uint32_t relocate(uint32_t word, unsigned index, unsigned count)
{
    struct branch_field place = branch_field_of(word);
    if (place.width == 0)
        return word;
    intptr_t distance = branch_distance(word);
    if (distance > 0 && index + distance <= count)
        return word;
    uint32_t mask = ((1U << place.width) - 1) << place.lowest;
    return (word & ~mask) | (count + 1) << place.lowest;
}

bool cpu_step_begin(struct cpu_step *step, ucontext_t *context)
{
    const uint32_t *code = (const uint32_t *)context->uc_mcontext.pc;
    unsigned count = sequence_length(code);
    uint32_t *copy = count ? take_slot() : NULL;
    if (!copy)
        return false;
    for (unsigned i = 0; i <= 2 * count; i++)
        copy[i] = i < count ? relocate(code[i], i, count) : BREAKPOINT;
    __builtin___clear_cache((char *)copy, (char *)(copy + 2 * count + 1));
    *step = (struct cpu_step){(uintptr_t)code, copy, count};
    context->uc_mcontext.pc = (uintptr_t)copy;
    return true;
}

void cpu_step_end(struct cpu_step *step, ucontext_t *context)
{
    if (!step->copy)
        return;
    const uint32_t *code = (const uint32_t *)step->origin;
    uintptr_t index = (context->uc_mcontext.pc - (uintptr_t)step->copy) / CPU_CODE_ALIGNMENT;
    if (index <= step->count) {
        context->uc_mcontext.pc = (uintptr_t)(code + index);
    } else if (index <= 2 * step->count) {
        const uint32_t *branch = code + (index - step->count - 1);
        context->uc_mcontext.pc = (uintptr_t)(branch + branch_distance(*branch));
    }
    is_taken[(struct slot *)step->copy - slots] = false;
    step->copy = NULL;
}
