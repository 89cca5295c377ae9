#include "stack/rule.h"

#include "stack/epilogue.h"
#include "stack/unwinder.h"

#include <link.h>

#define WORD sizeof(uintptr_t)

static bool fits_as_words(uintptr_t bytes, unsigned bits)
{
    return bytes % WORD == 0 && bytes / WORD < (uintptr_t)1 << bits;
}

/* The frame comes from stepping one whose registers held marks. */
static struct rule rule_from(struct frame caller)
{
    const struct rule intricate = {.kind = RULE_INTRICATE};
    uintptr_t under_cfa = caller.pc == MARK_LINK ? 0 : caller.sp + LOADED - caller.pc;
    if (!fits_as_words(under_cfa, RULE_RETURN_BITS) || (CPU_CALL_PUSHES && under_cfa != WORD))
        return intricate;

    uintptr_t under_fp = MARK_FP + LOADED - caller.sp;
    if (under_cfa == WORD && caller.fp == MARK_FP + LOADED &&
        fits_as_words(under_fp, RULE_CFA_BITS))
        return (struct rule){.kind = RULE_REALIGNED, .cfa_words = under_fp / WORD};

    uintptr_t under_return = caller.fp == MARK_FP ? 0 : caller.pc - caller.fp;
    bool by_sp = fits_as_words(caller.sp - MARK_SP, RULE_CFA_BITS);
    uintptr_t offset = caller.sp - (by_sp ? MARK_SP : MARK_FP);
    if (!fits_as_words(under_return, RULE_FP_BITS) || !fits_as_words(offset, RULE_CFA_BITS))
        return intricate;
    return (struct rule){.kind = by_sp ? RULE_BY_SP : RULE_BY_FP,
                         .fp_words = under_return / WORD,
                         .cfa_words = offset / WORD,
                         .return_words = under_cfa / WORD};
}

static struct rule rule_from_cfi(const struct cfi *cfi, uintptr_t pc, uintptr_t link)
{
    struct registers registers;
    for (unsigned number = 0; number < CPU_REGISTER_COUNT; number++)
        registers.value[number] = MARK_OTHER;
    registers.value[CPU_RETURN] = link;
    registers.value[CPU_SP] = MARK_SP;
    registers.value[CPU_FP] = MARK_FP;
    registers.value[CPU_PC] = pc;
    struct frame caller = {0};
    enum unwound result = unwinder_step(cfi, &registers, true, &caller);
    if (result == UNWOUND_CALLER)
        return rule_from(caller);
    return (struct rule){.kind = result == UNWOUND_OUTERMOST ? RULE_LAST : RULE_INTRICATE};
}

static struct rule rule_from_code(struct range code, uintptr_t next, uintptr_t link)
{
    struct dry_run start = {.frame = {next, MARK_SP, MARK_FP}, .link = link};
    struct frame caller = {0};
    if (epilogue_follow(code, start, link != MARK_LINK, &caller) &&
        (enum rule_kind)rule_from(caller).kind != RULE_INTRICATE)
        return rule_from(caller);
    /* In other code fp may be an outer function's, and the frames between would go missing. */
    return (struct rule){.kind = epilogue_code_keeps_frame_pointer(code, next) ? RULE_NO_DATA
                                                                               : RULE_LAST};
}

/* Two kinds of stack start without saying so: the loader's, whose entry point has no CFI, and
 * makecontext's, whose first return address was planted and is the start of a function. */
static bool starts_a_stack(const struct module *module, uintptr_t next, bool is_interrupted)
{
    struct cfi cfi;
    return !is_interrupted && ((module->bias != 0 && module->bias == _r_debug.r_ldbase) ||
                               (cfi_find(module, next, &cfi) && cfi.code.start == next));
}

struct rule rule_learn(const struct module *module, uintptr_t pc, bool is_interrupted,
                       bool *is_outermost)
{
    uintptr_t next = is_interrupted ? pc : pc + 1;
    uintptr_t link = is_interrupted ? MARK_LINK : MARK_OTHER;
    struct cfi cfi = {0};
    bool has_cfi = module && cfi_find(module, pc, &cfi);
    *is_outermost = false;
    if ((!has_cfi || cfi.is_signal_frame) && epilogue_can_read(&(struct range){0}, next) &&
        cpu_is_signal_return(next))
        return (struct rule){.kind = RULE_SIGNAL};
    /* Generated code may change, and need not keep to the usual conventions. */
    if (!module)
        return (struct rule){.kind = RULE_NO_DATA};
    if (has_cfi && unwinder_start()) {
        struct rule rule = rule_from_cfi(&cfi, pc, link);
        *is_outermost = rule.kind == RULE_LAST;
        return rule;
    }
    *is_outermost = !has_cfi && starts_a_stack(module, next, is_interrupted);
    return *is_outermost ? (struct rule){.kind = RULE_LAST}
                         : rule_from_code(module->range, next, link);
}

bool rule_step_slowly(const struct module *module, const struct registers *registers,
                      struct frame *caller)
{
    struct cfi cfi;
    return module && cfi_find(module, registers->value[CPU_PC], &cfi) &&
           unwinder_step(&cfi, registers, false, caller) == UNWOUND_CALLER &&
           caller->pc != UINTPTR_MAX && caller->sp % WORD == 0;
}
