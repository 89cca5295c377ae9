#include "intercept/signals/crash.h"

#include "arch/register_names.h"
#include "base/sys.h"
#include "base/text.h"
#include "elf/dynamic.h"
#include "elf/loaded.h"
#include "heap/heap.h"
#include "intercept/signals/signal_stack.h"

#include <string.h>

#define MOST_REMEMBERED 512
#define NEAR (64 * KIB)

/* Written under the loader's lock, which dynamic_visit holds. */
static struct remembered {
    struct range range;
    uintptr_t bias;
    uint64_t last_seen;
    char path_end[224];
} remembered[MOST_REMEMBERED];

static bool remember(const struct dynamic *module, void *unused)
{
    static uint64_t occurrences;
    (void)unused;
    struct remembered *place = remembered;
    for (struct remembered *each = remembered; each < remembered + MOST_REMEMBERED; each++) {
        bool fits = !each->last_seen || each->range.start == module->range.start;
        if (fits || each->last_seen < place->last_seen)
            place = each;
        if (fits)
            break;
    }
    size_t size = strlen(module->name) + 1;
    size_t kept = min_size(size, sizeof place->path_end);
    memcpy(place->path_end, module->name + size - kept, kept);
    place->range = module->range;
    place->bias = module->bias;
    place->last_seen = ++occurrences;
    return false;
}

void crash_remember_modules(void)
{
    dynamic_visit(remember, NULL);
}

static const struct remembered *unloaded_from(uintptr_t address)
{
    const struct remembered *latest = NULL;
    for (const struct remembered *each = remembered; each < remembered + MOST_REMEMBERED; each++)
        if (range_contains(each->range, address) &&
            (!latest || each->last_seen > latest->last_seen))
            latest = each;
    struct loaded present;
    bool is_loaded = latest && loaded_at(address, &present) && present.map->l_addr == latest->bias;
    return is_loaded ? NULL : latest;
}

static void tell_of_address(struct text *text, const siginfo_t *info, uintptr_t sp,
                            struct error *state)
{
    uintptr_t address = state->address;
    const struct remembered *module = unloaded_from(address);
    struct block block = {.state = BLOCK_NONE};
    if (!heap_is_interrupted())
        diagnose_address(address, &block);

    if (module) {
        text_format(text, " That address was in %s (+0x%zx) until dlclose unloaded it.",
                    module->path_end, address - module->bias);
    } else if (block.state != BLOCK_NONE) {
        diagnose_block(&block, state);
        text_format(text, block.state == BLOCK_LIVE
                              ? " That address is in a live block, whose pages do not allow it."
                              : " That address used to be in a block that was freed.");
    } else if (address < NEAR) {
        text_format(text, " That looks like a null pointer.");
    } else if (info->si_signo == SIGBUS) {
        text_format(text, " It may lie past the end of a mapped file.");
    } else if (address + NEAR - sp < 2 * NEAR && !sys_readable(address)) {
        text_format(text, " The stack seems to be full.");
    } else {
        text_format(text, info->si_code == SEGV_MAPERR ? " Nothing is mapped there."
                                                       : " The memory there does not allow it.");
    }
}

static void tell_of_patterns(struct text *text, const struct registers *registers,
                             struct error *state)
{
    for (unsigned i = 0; i < CPU_REGISTER_COUNT && !heap_is_interrupted(); i++) {
        struct error found = {0};
        if (diagnose_poison(registers->value[i], &found))
            text_format(text,
                        " Register %s holds %p, the poison that fills freed blocks, so the program "
                        "has probably read a freed block; --mode=exact stops at that read.",
                        cpu_register_name(i), (void *)registers->value[i]);
        else if (unset_diagnose_pointer(registers->value[i], UNSET_FOLLOWED, &found))
            text_format(text,
                        " Register %s holds %p, from the pattern that fills new blocks, so the "
                        "program may have used an unset value that it read at %p.",
                        cpu_register_name(i), (void *)registers->value[i], (void *)found.address);
        else
            continue;
        if (!state->block.known) {
            state->block = found.block;
            state->allocation = found.allocation;
            state->free = found.free;
        }
        return;
    }
    for (unsigned i = 0; i < CPU_REGISTER_COUNT; i++) {
        if (fill_is_checked() && fill_resembles_half(registers->value[i])) {
            text_format(text,
                        " Register %s holds %p, which is like the pattern that fills new blocks, "
                        "so the program may have used an unset number.",
                        cpu_register_name(i), (void *)registers->value[i]);
            return;
        }
    }
}

struct crash {
    const siginfo_t *info;
    const ucontext_t *context;
};

static void explain(void *argument)
{
    const struct crash *crash = argument;
    const siginfo_t *info = crash->info;
    struct registers registers = cpu_registers(crash->context);
    struct error state = {.address = cpu_untag((uintptr_t)info->si_addr),
                          .use = {stack_capture_context(crash->context), thread_self(), NULL}};
    char sentence[640];
    struct text text = text_in(sentence, sizeof sentence);
    text_format(&text, "the program crashed with %s ",
                info->si_signo == SIGBUS ? "SIGBUS" : "SIGSEGV");
    if (info->si_code == SI_KERNEL) {
        text_format(&text, "at an address that the CPU does not name, such as a wild pointer.");
    } else {
        bool is_jump = state.address == registers.value[CPU_PC];
        if (!is_jump) {
            state.access = cpu_fault_was_write(crash->context) ? ACCESS_WRITE : ACCESS_READ;
            state.access_size = cpu_fault_size(crash->context);
        }
        text_format(&text, "when it %s 0x%zx.",
                    is_jump                        ? "jumped to"
                    : state.access == ACCESS_WRITE ? "wrote to"
                                                   : "read from",
                    state.address);
        tell_of_address(&text, info, registers.value[CPU_SP], &state);
    }
    tell_of_patterns(&text, &registers, &state);
    error_note_crash(info->si_signo, sentence, &state);
}

void crash_explain(const siginfo_t *info, const ucontext_t *context)
{
    sys_block_signals();
    signal_stack_run(explain, &(struct crash){info, context});
}
