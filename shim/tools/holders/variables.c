#include "tools/holders/variables.h"

#include "launch/cli.h"
#include "report/record.h"
#include "tools/holders/types.h"

#include <dwarf.h>

#define DEEPEST 64

static struct variables found;

static struct function {
    struct range range;
    Dwarf_Die die;
} * functions;
static size_t function_count;

static void add_variable(struct variable variable, uint64_t address, uint64_t size)
{
    size_t first = process_words_from(address);
    variable.range = (struct range){address, address + size};
    if (first < process.word_count && range_contains(variable.range, process.words[first].address))
        APPEND(found.all, found.count, variable);
}

/* The ABI fixes the place of the program's own block only. */
static void add_thread_local(struct variable variable, const struct loaded_module *module,
                             uint64_t offset, uint64_t size)
{
    GElf_Phdr segment = {0};
    for (int i = 0; segment.p_type != PT_TLS; i++)
        if (!(module->flags & GRAPH_PROGRAM) || !gelf_getphdr(module->elf, i, &segment))
            return;
    size_t alignment = max_size(segment.p_align, 1);
    variable.where = "thread-local";
    for (size_t i = 0; i < process.thread_count; i++) {
        const struct process_thread *thread = &process.threads[i];
        uint64_t start = thread->flags & GRAPH_TLS_BELOW
                             ? thread->pointer - align_up(segment.p_memsz, alignment)
                             : thread->pointer + align_up(2 * sizeof start, alignment);
        add_variable(variable, start + offset, size);
    }
}

/* A frame without a pc stands for the module, whose static variables are wanted. */
static void add_pieces(Dwarf_Die *die, const struct call_frame *frame, struct variable variable)
{
    Dwarf_Attribute attribute;
    Dwarf_Op *operations = NULL;
    size_t count = 0;
    if (!dwarf_attr(die, DW_AT_location, &attribute) ||
        (frame->pc ? dwarf_getlocation_addr(&attribute, frame->pc - frame->module->dwarf_bias,
                                            &operations, &count, 1) != 1
                   : dwarf_getlocation(&attribute, &operations, &count) != 0))
        return;
    variable.name = die_name(die);
    variable.type = die_type(die);
    for (size_t start = 0, end = 0; start < count && variable.name; start = ++end) {
        while (end < count && operations[end].atom != DW_OP_piece)
            end++;
        struct location at = frames_evaluate(frame, &attribute, operations + start, end - start);
        uint64_t size = end < count ? operations[end].number : type_size(variable.type);
        if (at.kind == LOCATION_MEMORY)
            add_variable(variable, at.number, size);
        else if (at.kind == LOCATION_THREAD_LOCAL && !frame->pc)
            add_thread_local(variable, frame->module, at.number, size);
        else if (at.kind == LOCATION_VALUE && frame->pc && size == sizeof at.number)
            add_variable(variable, process_add_word(at.number), size);
        variable.offset += size;
    }
}

static void add_function(Dwarf_Die *die, uint64_t bias)
{
    Dwarf_Addr base = 0;
    Dwarf_Addr low = 0;
    Dwarf_Addr high = 0;
    /* The linker moves the ranges of code that it discarded to the bottom. */
    for (ptrdiff_t next = 0; (next = dwarf_ranges(die, next, &base, &low, &high)) > 0;)
        if (low > 1)
            APPEND(functions, function_count, (struct function){{low + bias, high + bias}, *die});
}

// NOLINTNEXTLINE(misc-no-recursion): DWARF nests, and the depth is bounded
static void index_scope(Dwarf_Die *scope, const struct call_frame *module, unsigned depth,
                        bool is_in_function)
{
    Dwarf_Die die;
    for (int end = dwarf_child(scope, &die); !end && depth < DEEPEST;
         end = dwarf_siblingof(&die, &die)) {
        int tag = dwarf_tag(&die);
        if (tag == DW_TAG_variable) {
            add_pieces(&die, module,
                       (struct variable){.where = is_in_function ? "static local" : "global"});
        } else if (tag == DW_TAG_namespace || tag == DW_TAG_lexical_block) {
            index_scope(&die, module, depth + 1, is_in_function);
        } else if (tag == DW_TAG_subprogram && !dwarf_hasattr(&die, DW_AT_declaration)) {
            add_function(&die, module->module->dwarf_bias);
            index_scope(&die, module, depth + 1, true);
        } else if (tag == DW_TAG_typedef) {
            types_add(&die);
        } else if (type_is_record(die)) {
            types_add(&die);
            /* GCC puts the code of a lambda or a local class inside it. */
            if (is_in_function)
                index_scope(&die, module, depth + 1, true);
        }
    }
}

static void index_module(struct loaded_module *module)
{
    Dwarf_Die unit;
    Dwarf_Die split;
    uint8_t kind = 0;
    for (Dwarf_CU *at = NULL; process_has_time() && dwarf_get_units(module->dwarf, at, &at, NULL,
                                                                    &kind, &unit, &split) == 0;)
        index_scope(kind == DW_UT_skeleton && split.addr ? &split : &unit,
                    &(struct call_frame){.module = module}, 0, false);
}

static bool is_library_code(Dwarf_Die *function)
{
    const char *file = dwarf_decl_file(function);
    return file && (strstr(file, "/include/c++/") || is_our_header(file));
}

// NOLINTNEXTLINE(misc-no-recursion): DWARF nests, and the depth is bounded
static void add_locals(Dwarf_Die *scope, const struct call_frame *frame, struct variable model,
                       unsigned depth)
{
    if (dwarf_tag(scope) != DW_TAG_lexical_block) {
        model.where = formatted("local of %s", die_name(scope) ? die_name(scope) : "a function");
        model.is_library = is_library_code(scope);
    }
    Dwarf_Die die;
    for (int end = dwarf_child(scope, &die); !end && depth < DEEPEST;
         end = dwarf_siblingof(&die, &die)) {
        int tag = dwarf_tag(&die);
        model.is_parameter = tag == DW_TAG_formal_parameter;
        if (tag == DW_TAG_variable || model.is_parameter)
            add_pieces(&die, frame, model);
        else if ((tag == DW_TAG_lexical_block || tag == DW_TAG_inlined_subroutine) &&
                 dwarf_haspc(&die, frame->pc - frame->module->dwarf_bias) == 1)
            add_locals(&die, frame, model, depth + 1);
    }
}

/* function_count if there is none. */
static size_t function_at(uint64_t pc)
{
    size_t i = 0;
    while (i < function_count && !range_contains(functions[i].range, pc))
        i++;
    return i;
}

Dwarf_Die variables_type_of(const char *name, uint64_t pc)
{
    Dwarf_Die type = {0};
    Dwarf_Die die;
    size_t i = function_at(pc);
    const struct loaded_module *module = process_module_at(pc);
    if (i == function_count || !module)
        return type;
    Dwarf_Die scope = functions[i].die;
    for (unsigned depth = 0; scope.addr && depth < DEEPEST; depth++) {
        int end = dwarf_child(&scope, &die);
        for (scope = (Dwarf_Die){0}; !end; end = dwarf_siblingof(&die, &die)) {
            if (dwarf_haspc(&die, pc - module->dwarf_bias) == 1)
                scope = die;
            else if (die_name(&die) && strcmp(die_name(&die), name) == 0)
                type = die_type(&die);
        }
    }
    return type;
}

static void add_frame(struct call_frame *frame)
{
    size_t i = function_at(frame->pc);
    Dwarf_Attribute attribute;
    Dwarf_Op *operations = NULL;
    size_t count = 0;
    if (i == function_count) {
        APPEND(found.bare_frames, found.bare_frame_count, *frame);
        return;
    }
    if (dwarf_attr(&functions[i].die, DW_AT_frame_base, &attribute) &&
        dwarf_getlocation_addr(&attribute, frame->pc - frame->module->dwarf_bias, &operations,
                               &count, 1) == 1)
        frame->base = frames_evaluate(frame, &attribute, operations, count).number;
    add_locals(&functions[i].die, frame, (struct variable){.frame = frame}, 0);
}

struct variables variables_find(void)
{
    found.frames = frames_unwind(&found.frame_count);
    for (size_t i = 0; i < process.origin_count; i++)
        process_module_at(process.origins[i].pc);
    /* Only a module that has a frame or holds a pointer is worth opening. */
    for (size_t i = 0; i < process.module_count; i++) {
        struct loaded_module *module = &process.modules[i];
        size_t first = process_words_from(module->range.start);
        if (first < process.word_count && process.words[first].address < module->range.end)
            process_module_at(module->range.start);
        if (module->dwarf)
            index_module(module);
    }
    for (size_t i = found.frame_count; i-- > 0;)
        if (!(found.frames[i].module->flags & GRAPH_RUNTIME))
            add_frame(&found.frames[i]);
    return found;
}
