#include "tools/debug_info.h"

#include "base/text.h"
#include "base/wordmap.h"
#include "launch/cli.h"
#include "report/blame.h"
#include "report/protocol.h"
#include "tools/binaries.h"
#include "tools/scopes.h"
#include "tools/source.h"
#include "tools/tail_calls.h"

#include <dwarf.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#define MAX_SCOPE_DEPTH 256
#define MAX_NAME_LENGTH 2000

/* From the C++ run-time library. */
// NOLINTNEXTLINE(bugprone-reserved-identifier)
char *__cxa_demangle(const char *name, char *buffer, size_t *length, int *status);

static bool wants_linker_names;

/* The function at the address, then each that is inlined in the one before. Returns the count. */
static size_t find_functions(struct scope *unit, Dwarf_Addr address,
                             Dwarf_Die functions[static MAX_SCOPE_DEPTH])
{
    size_t count = 0;
    for (struct scope *scope = unit;
         count < MAX_SCOPE_DEPTH && (scope = scope_inside(scope, address));)
        if (count == 0 || dwarf_tag(&scope->die) == DW_TAG_inlined_subroutine)
            functions[count++] = scope->die;
    return count;
}

static bool is_mangled(const char *name)
{
    return name && starts_with(name, "_Z");
}

static char *readable_name(const char *name)
{
    if (!name || !*name)
        return NULL;
    /* What follows an '@' is a symbol version. */
    char *plain = must(strndup(name, strcspn(name, "@")));
    char *demangled = is_mangled(plain) ? __cxa_demangle(plain, NULL, NULL, NULL) : NULL;
    const char *chosen = demangled ? demangled : plain;
    char *shortened =
        formatted("%.*s%s", MAX_NAME_LENGTH, chosen, strlen(chosen) > MAX_NAME_LENGTH ? "..." : "");
    free(demangled);
    free(plain);
    return shortened;
}

static bool number_of(Dwarf_Die *die, unsigned name, Dwarf_Word *number)
{
    Dwarf_Attribute attribute;
    return dwarf_formudata(dwarf_attr(die, name, &attribute), number) == 0;
}

/* Only a mangled name has the class and the parameters, and GCC gives static functions theirs only
 * in the symbol table. */
static char *function_name(Dwarf_Die *function, const char *in_symbol_table)
{
    const char *const mangled[] = {die_string(function, DW_AT_linkage_name),
                                   die_string(function, DW_AT_MIPS_linkage_name), in_symbol_table};
    for (size_t i = 0; i < COUNT_OF(mangled); i++)
        if (is_mangled(mangled[i]))
            return readable_name(mangled[i]);
    const char *name = die_string(function, DW_AT_name);
    return readable_name(name ? name : in_symbol_table);
}

static void set_location(struct symbol *symbol, Dwarf_Die *unit, const char *file, unsigned line)
{
    if (!file)
        return;
    const char *directory = die_string(unit, DW_AT_comp_dir);
    char *prefix = formatted("%s/", directory ? directory : ".");
    char *path = formatted("%s%s", *file == '/' || starts_with(file, prefix) ? "" : prefix, file);
    free(prefix);
    symbol->source = source_line(path, line);
    source_tidy_path(path);
    symbol->file = path;
    symbol->line = line;
}

static void set_call_location(struct symbol *caller, Dwarf_Die *unit, Dwarf_Die *inlined)
{
    Dwarf_Files *files = NULL;
    Dwarf_Word index = 0;
    Dwarf_Word line = 0;
    number_of(inlined, DW_AT_call_line, &line);
    if (number_of(inlined, DW_AT_call_file, &index) && dwarf_getsrcfiles(unit, &files, NULL) == 0)
        set_location(caller, unit, dwarf_filesrc(files, index, NULL, NULL), (unsigned)line);
}

/* The tag of the entry's type, without typedefs and qualifiers; 0 for void. */
static int peel_type(Dwarf_Die *die, Dwarf_Die *type)
{
    Dwarf_Attribute attribute;
    return dwarf_formref_die(dwarf_attr_integrate(die, DW_AT_type, &attribute), type) &&
                   dwarf_peel_type(type, type) == 0
               ? dwarf_tag(type)
               : 0;
}

static bool takes_size(Dwarf_Die *function)
{
    Dwarf_Die child;
    Dwarf_Die type;
    for (int end = dwarf_child(function, &child); !end; end = dwarf_siblingof(&child, &child))
        if (dwarf_tag(&child) == DW_TAG_formal_parameter &&
            peel_type(&child, &type) == DW_TAG_base_type)
            return true;
    return false;
}

/* It returns untyped memory of a given size, or returns a pointer and is named as allocators are.
 */
static bool is_declared_as_allocator(Dwarf_Die *function)
{
    Dwarf_Die pointer;
    Dwarf_Die target;
    const char *name = die_string(function, DW_AT_name);
    if (!name || peel_type(function, &pointer) != DW_TAG_pointer_type)
        return false;
    int tag = peel_type(&pointer, &target);
    bool is_bytes = tag == DW_TAG_base_type && dwarf_bytesize(&target) == 1;
    return strcasestr(name, "alloc") || starts_with(name, "operator new") ||
           (tag == 0 && takes_size(function)) ||
           ((tag == 0 || is_bytes) && (strcasestr(name, "dup") || strcasestr(name, "new")));
}

static const struct symbol *look_up(struct debug_module *debug, uint64_t offset)
{
    const struct table_symbol *entry = symbol_table_at(&debug->table, offset);
    const char *exported = entry ? entry->name : NULL;
    Dwarf_Addr address = offset - debug->bias;
    struct scope *unit = scope_inside(&debug->units, address);
    if (!unit && !exported)
        return NULL;
    Dwarf_Die functions[MAX_SCOPE_DEPTH];
    size_t count = find_functions(unit, address, functions);
    struct symbol *symbols = must(calloc(max_size(count, 1), sizeof *symbols));
    Dwarf_Line *row = unit ? dwarf_getsrc_die(&unit->die, address) : NULL;
    int line = 0;
    if (row && dwarf_lineno(row, &line) == 0)
        set_location(symbols, &unit->die, dwarf_linesrc(row, NULL, NULL), (unsigned)line);
    if (count == 0)
        symbols->function = readable_name(exported);
    for (size_t i = 0; i < count; i++) {
        Dwarf_Die *function = &functions[count - 1 - i];
        bool inlined = i + 1 < count;
        symbols[i].function = function_name(function, inlined ? NULL : exported);
        symbols[i].is_wrapper = is_declared_as_allocator(function);
        if (inlined) {
            symbols[i].inlined_into = &symbols[i + 1];
            symbols[i].linker_name = die_string(function, DW_AT_name);
            set_call_location(&symbols[i + 1], &unit->die, function);
        }
    }
    if (wants_linker_names)
        symbols[max_size(count, 1) - 1].linker_name =
            symbol_table_shortest_alias(&debug->table, offset);
    return symbols;
}

/* NULL if nothing is known. Results are kept for ever. */
static const struct symbol *symbolize(const struct module *module, uint64_t offset)
{
    static const struct symbol nameless;
    static struct wordmap known;
    uint64_t key = hash_step(hash_step(0, (uintptr_t)module), offset);
    const struct symbol *symbol = (const struct symbol *)wordmap_get(&known, key);
    if (!symbol) {
        symbol = look_up(debug_module_of(module), offset);
        wordmap_set(&known, key, (uintptr_t)(symbol ? symbol : &nameless));
    }
    return symbol == &nameless ? NULL : symbol;
}

/* The symbols of the tail calls between a frame and its callee, followed by the given ones. */
static const struct symbol *after_tail_calls(const struct module *module, uint64_t offset,
                                             struct callee callee, const struct symbol *outer)
{
    struct tail_call calls[MAX_TAIL_CALLS];
    size_t count =
        callee.module || callee.name ? tail_calls_between(module, offset, callee, calls) : 0;
    for (size_t i = 0; i < count; i++) {
        const struct symbol *rest = outer;
        const struct symbol **link = &outer;
        for (const struct symbol *symbol = symbolize(calls[i].module, calls[i].offset); symbol;
             symbol = symbol->inlined_into) {
            if (!calls[i].is_exact && symbol->inlined_into)
                continue;
            struct symbol *copy = must(malloc(sizeof *copy));
            *copy = *symbol;
            copy->is_tail_call = true;
            copy->line = calls[i].is_exact ? symbol->line : 0;
            copy->source = calls[i].is_exact ? symbol->source : NULL;
            copy->inlined_into = rest;
            *link = copy;
            link = &copy->inlined_into;
        }
    }
    return outer;
}

/* As after_tail_calls with the frame's own symbols, but kept for the many reports of one bug. */
static const struct symbol *symbolize_call(const struct report_frame *frame, struct callee callee)
{
    static struct wordmap known;
    const uint64_t parts[] = {(uintptr_t)frame->module, frame->offset, (uintptr_t)callee.module,
                              callee.offset};
    uint64_t key = hash_string(0, callee.name);
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        key = hash_step(key, parts[i]);
    const struct symbol *symbol = (const struct symbol *)wordmap_get(&known, key);
    if (!symbol && (symbol = symbolize(frame->module, frame->offset))) {
        symbol = after_tail_calls(frame->module, frame->offset, callee, symbol);
        wordmap_set(&known, key, (uintptr_t)symbol);
    }
    return symbol;
}

static void mention_absence(const struct module *module)
{
    struct debug_module *debug = debug_module_of(module);
    if (debug->absence)
        complain("warning: %s", debug->absence);
    free(debug->absence);
    debug->absence = NULL;
}

static void symbolize_stack(struct report_stack *stack)
{
    struct callee callee = {.name = stack->call};
    for (size_t i = 0; i < stack->depth; i++) {
        struct report_frame *frame = &stack->frames[i];
        if (frame->module && !(frame->symbol && frame->symbol->file)) {
            const struct symbol *symbol = symbolize_call(frame, callee);
            bool is_named = frame->symbol && frame->symbol->function;
            if (symbol && (symbol->file || !is_named))
                frame->symbol = symbol;
            else if (!is_named)
                mention_absence(frame->module);
        }
        callee = (struct callee){.module = frame->module, .offset = frame->offset};
    }
}

static void name_global(struct report_holder *holder)
{
    const struct table_symbol *symbol =
        symbol_table_at(&debug_module_of(holder->data.module)->table, holder->data.offset);
    char *name = symbol ? readable_name(symbol->name) : NULL;
    if (!name)
        return;
    uint64_t distance = holder->data.offset - symbol->start;
    holder->path = distance ? formatted("%s+%lu", name, distance) : must(strdup(name));
    holder->data = (struct report_frame){0};
    free(name);
}

void symbolize_report(struct report *report)
{
    for (enum role role = 0; role < ROLE_COUNT; role++)
        symbolize_stack(&report->stacks[role]);
    for (size_t i = 0; i < report->holders.count; i++) {
        struct report_holder *holder = &report->holders.all[i];
        symbolize_stack(&holder->allocation);
        if (holder->data.module)
            name_global(holder);
    }
}

static void put_field(const char *string)
{
    fputs(string ? string : "", stdout);
    putchar('\0');
}

void symbolize_for_process(const char *pid, bool with_linker_names)
{
    wants_linker_names = with_linker_names;
    /* We inherit a mask that blocks everything. */
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);

    /* That link still leads to a program that has been rebuilt or removed since it started. */
    static const char *executable;
    executable = formatted("/proc/%s/exe", pid);
    binaries_configure(&(struct search_paths){.debug_paths = &executable, .debug_path_count = 1});

    enum {
        MODULE,
        BUILD_ID,
        OFFSET,
        CALLEE_MODULE,
        CALLEE_BUILD_ID,
        CALLEE_OFFSET,
        CALLEE_NAME,
        FIELD_COUNT
    };
    char *fields[FIELD_COUNT] = {0};
    size_t sizes[FIELD_COUNT] = {0};
    for (;;) {
        for (size_t i = 0; i < FIELD_COUNT; i++)
            if (getdelim(&fields[i], &sizes[i], '\0', stdin) < 0)
                finish(EXIT_SUCCESS);
        const struct module *module = binaries_module(fields[MODULE], fields[BUILD_ID]);
        uint64_t offset = strtoull(fields[OFFSET], NULL, 16);
        struct callee callee = {.offset = strtoull(fields[CALLEE_OFFSET], NULL, 16),
                                .name = *fields[CALLEE_NAME] ? fields[CALLEE_NAME] : NULL};
        if (*fields[CALLEE_MODULE])
            callee.module = binaries_module(fields[CALLEE_MODULE], fields[CALLEE_BUILD_ID]);
        const struct symbol *symbol = callee.module || callee.name
                                          ? after_tail_calls(module, offset, callee, NULL)
                                          : symbolize(module, offset);
        for (; symbol; symbol = symbol->inlined_into) {
            put_field(symbol->is_wrapper ? ANSWER_WRAPPER : ANSWER_SYMBOL);
            put_field(symbol->function);
            put_field(symbol->file);
            printf("%x%c", symbol->line, '\0');
            put_field(symbol->source);
            if (with_linker_names)
                put_field(symbol->linker_name);
        }
        put_field(ANSWER_END);
        fflush(stdout);
    }
}
