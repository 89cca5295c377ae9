#include "tools/holders/frames.h"

#include "arch/interrupted.h"
#include "launch/cli.h"

#include <dwarf.h>
#include <stdlib.h>

#define MOST_FRAMES 256
#define MOST_OPERANDS 8

static bool get_register(const struct call_frame *frame, uint64_t number, uint64_t *value)
{
    if (number >= CPU_REGISTER_COUNT || !(frame->known >> number & 1))
        return false;
    *value = frame->registers.value[number];
    return true;
}

/* For the operations that only push a value. */
static bool operand_of(const struct call_frame *frame, Dwarf_Attribute *attribute,
                       const Dwarf_Op *operation, uint64_t *value)
{
    unsigned atom = operation->atom;
    Dwarf_Attribute indexed;
    if ((atom >= DW_OP_breg0 && atom <= DW_OP_breg31) || atom == DW_OP_bregx) {
        bool is_extended = atom == DW_OP_bregx;
        if (!get_register(frame, is_extended ? operation->number : atom - DW_OP_breg0, value))
            return false;
        *value += is_extended ? operation->number2 : operation->number;
    } else if (atom >= DW_OP_lit0 && atom <= DW_OP_lit31) {
        *value = atom - DW_OP_lit0;
    } else if (atom >= DW_OP_const1u && atom <= DW_OP_consts) {
        *value = operation->number;
    } else if (atom == DW_OP_addr) {
        *value = operation->number + frame->module->dwarf_bias;
    } else if (atom == DW_OP_addrx || atom == DW_OP_GNU_addr_index) {
        if (!attribute || dwarf_getlocation_attr(attribute, operation, &indexed) != 0 ||
            dwarf_formaddr(&indexed, value) != 0)
            return false;
        *value += frame->module->dwarf_bias;
    } else if (atom == DW_OP_fbreg && frame->base) {
        *value = frame->base + operation->number;
    } else if (atom == DW_OP_call_frame_cfa && frame->cfa) {
        *value = frame->cfa;
    } else {
        return false;
    }
    return true;
}

struct location frames_evaluate(const struct call_frame *frame, Dwarf_Attribute *attribute,
                                const Dwarf_Op *operations, size_t count)
{
    const struct location unknown = {LOCATION_UNKNOWN, 0};
    uint64_t stack[MOST_OPERANDS] = {0};
    size_t top = 0;
    for (const Dwarf_Op *each = operations; each < operations + count; each++) {
        unsigned atom = each->atom;
        uint64_t value = 0;
        if ((atom >= DW_OP_reg0 && atom <= DW_OP_reg31) || atom == DW_OP_regx)
            return get_register(frame, atom == DW_OP_regx ? each->number : atom - DW_OP_reg0,
                                &value)
                       ? (struct location){LOCATION_VALUE, value}
                       : unknown;
        if (top + 1 < MOST_OPERANDS && operand_of(frame, attribute, each, &value))
            stack[++top] = value;
        else if (top && atom == DW_OP_stack_value)
            return (struct location){LOCATION_VALUE, stack[top]};
        else if (top && (atom == DW_OP_form_tls_address || atom == DW_OP_GNU_push_tls_address))
            return (struct location){LOCATION_THREAD_LOCAL, stack[top]};
        else if (top && atom == DW_OP_deref)
            stack[top] = process_word_at(stack[top]);
        else if (top && atom == DW_OP_plus_uconst)
            stack[top] += each->number;
        else if (top > 1 && (atom == DW_OP_plus || atom == DW_OP_minus))
            top--, stack[top] += atom == DW_OP_plus ? stack[top + 1] : -stack[top + 1];
        else
            return unknown;
    }
    return top ? (struct location){LOCATION_MEMORY, stack[top]} : unknown;
}

static Dwarf_Frame *rules_at(const struct call_frame *frame)
{
    const struct loaded_module *module = frame->module;
    Dwarf_Frame *rules = NULL;
    if (module->frames &&
        dwarf_cfi_addrframe(module->frames, frame->pc - module->bias, &rules) == 0)
        return rules;
    Dwarf_CFI *debug = module->dwarf ? dwarf_getcfi(module->dwarf) : NULL;
    return debug && dwarf_cfi_addrframe(debug, frame->pc - module->dwarf_bias, &rules) == 0 ? rules
                                                                                            : NULL;
}

/* libdw's defaults are not used: on x86-64 they take the wrong register for preserved. */
static bool restore(const struct call_frame *frame, Dwarf_Frame *rules, int number, uint64_t *value)
{
    Dwarf_Op room[3];
    Dwarf_Op *operations = NULL;
    size_t count = 0;
    if (dwarf_frame_register(rules, number, room, &operations, &count) != 0)
        return false;
    if (count == 0)
        return ((CPU_PRESERVED >> number & 1) || (number == CPU_RETURN && !CPU_CALL_PUSHES)) &&
               get_register(frame, (uint64_t)number, value);
    struct location saved = frames_evaluate(frame, NULL, operations, count);
    *value = saved.kind == LOCATION_MEMORY ? process_word_at(saved.number) : saved.number;
    return saved.kind != LOCATION_UNKNOWN;
}

/* Sets the frame's cfa if it can. False if there is no caller to be found. */
static bool step(struct call_frame *frame, struct call_frame *caller)
{
    Dwarf_Frame *rules = rules_at(frame);
    Dwarf_Op *operations = NULL;
    size_t count = 0;
    if (!rules)
        return false;
    if (dwarf_frame_cfa(rules, &operations, &count) == 0)
        frame->cfa = frames_evaluate(frame, NULL, operations, count).number;
    *caller = (struct call_frame){.thread = frame->thread, .known = (uint64_t)1 << CPU_SP};
    for (int i = 0; i < CPU_REGISTER_COUNT; i++)
        if (restore(frame, rules, i, &caller->registers.value[i]))
            caller->known |= (uint64_t)1 << i;
    caller->registers.value[CPU_SP] = frame->cfa;
    bool is_signal = false;
    dwarf_frame_info(rules, NULL, NULL, &is_signal);
    free(rules);
    caller->pc = cpu_code_address(caller->registers.value[CPU_RETURN]) - !is_signal;
    return frame->cfa && (caller->known >> CPU_RETURN & 1) &&
           (caller->pc != frame->pc || frame->cfa != frame->registers.value[CPU_SP]);
}

struct call_frame *frames_unwind(size_t *count)
{
    struct call_frame *frames = NULL;
    *count = 0;
    for (size_t i = 0; i < process.thread_count; i++) {
        const struct process_thread *thread = &process.threads[i];
        bool is_interrupted = thread->flags & GRAPH_INTERRUPTED;
        struct call_frame frame = {
            .registers = thread->registers,
            .known = is_interrupted ? UINT64_MAX : CPU_PRESERVED | (uint64_t)1 << CPU_SP,
            .pc = cpu_code_address(thread->registers.value[CPU_PC]) - !is_interrupted,
            .thread = i};
        for (size_t depth = 0; depth < MOST_FRAMES && (frame.module = process_module_at(frame.pc));
             depth++) {
            struct call_frame caller;
            bool has_caller = step(&frame, &caller);
            APPEND(frames, *count, frame);
            if (!has_caller)
                break;
            frame = caller;
        }
    }
    return frames;
}
