#include "tools/debug_info.h"

#include "base/text.h"
#include "base/wordmap.h"
#include "launch/cli.h"
#include "report/protocol.h"
#include "tools/binaries.h"
#include "tools/source.h"

#include <dwarf.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#define MAX_SCOPE_DEPTH 256
#define MAX_NAME_LENGTH 2000

/* From the C++ run-time library. */
// NOLINTNEXTLINE(bugprone-reserved-identifier)
char *__cxa_demangle(const char *name, char *buffer, size_t *length, int *status);

/* The address ranges of a module's units, or of a unit's functions. libdw's own look-up needs
 * .debug_aranges, which Clang does not write. */
struct extents {
    struct code_extent *all;
    size_t count;
};

struct code_extent {
    Dwarf_Addr low, high;
    Dwarf_Die die;
    struct extents *functions; /* of a unit, once needed */
};

struct debug_module {
    Dwfl_Module *handle;
    char *absence; /* until the user has been told */
    Dwarf_Addr bias;
    struct extents units;
};

static bool wants_linker_names;

static int add_extents(Dwarf_Die *die, void *argument)
{
    struct extents *extents = argument;
    struct code_extent extent = {.die = *die};
    Dwarf_Addr base = 0;
    /* The linker moves the ranges of code that it discarded to the bottom. */
    for (ptrdiff_t next = 0;
         (next = dwarf_ranges(die, next, &base, &extent.low, &extent.high)) > 0;)
        if (extent.low > 1)
            APPEND(extents->all, extents->count, extent);
    return DWARF_CB_OK;
}

static struct code_extent *extent_at(const struct extents *extents, Dwarf_Addr address)
{
    for (size_t i = 0; i < extents->count; i++)
        if (address >= extents->all[i].low && address < extents->all[i].high)
            return &extents->all[i];
    return NULL;
}

/* The lines of code that the linker discarded start at address 0, and libdw would sort them in
 * among the real ones. So before it reads them, its private copy has them moved out of the way. */
static void move_discarded_lines(Elf *elf)
{
    static const char set_address_0[3 + sizeof(uint64_t)] = {0, 9, DW_LNE_set_address};
    size_t names = 0;
    elf_getshdrstrndx(elf, &names);
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));) {
        GElf_Shdr header;
        const char *name =
            gelf_getshdr(section, &header) ? elf_strptr(elf, names, header.sh_name) : NULL;
        Elf_Data *data = name && (!strcmp(name, ".debug_line") || !strcmp(name, ".zdebug_line"))
                             ? elf_getdata(section, NULL)
                             : NULL;
        char *at = data ? data->d_buf : NULL;
        while (at && (at = memmem(at, (size_t)((char *)data->d_buf + data->d_size - at),
                                  set_address_0, sizeof set_address_0)))
            at[sizeof set_address_0 - 1] = INT8_MAX;
    }
}

static struct debug_module *debug_module_of(const struct module *module)
{
    static struct wordmap opened;
    uint64_t key = hash_step(0, (uintptr_t)module);
    struct debug_module *debug = (struct debug_module *)wordmap_get(&opened, key);
    if (debug)
        return debug;
    debug = must(calloc(1, sizeof *debug));
    wordmap_set(&opened, key, (uintptr_t)debug);
    debug->handle = binaries_open(module, &debug->absence);
    Dwarf *dwarf = debug->handle ? dwfl_module_getdwarf(debug->handle, &debug->bias) : NULL;
    if (dwarf)
        move_discarded_lines(dwarf_getelf(dwarf));
    Dwarf_Die die;
    for (Dwarf_CU *unit = NULL;
         dwarf && dwarf_get_units(dwarf, unit, &unit, NULL, NULL, &die, NULL) == 0;)
        add_extents(&die, &debug->units);
    return debug;
}

static const struct extents *functions_of(struct code_extent *unit)
{
    if (unit->functions)
        return unit->functions;
    unit->functions = must(calloc(1, sizeof *unit->functions));
    /* With -gsplit-dwarf they are in a file of their own. */
    Dwarf_Die split = {0};
    uint8_t type = 0;
    dwarf_cu_info(unit->die.cu, NULL, &type, NULL, &split, NULL, NULL, NULL);
    Dwarf_Die *root = type == DW_UT_skeleton && split.addr ? &split : &unit->die;
    dwarf_getfuncs(root, add_extents, unit->functions, 0);
    return unit->functions;
}

static bool enter_scope(Dwarf_Die *scope, Dwarf_Addr address)
{
    Dwarf_Die child;
    for (int end = dwarf_child(scope, &child); !end; end = dwarf_siblingof(&child, &child)) {
        if (dwarf_haspc(&child, address) == 1) {
            *scope = child;
            return true;
        }
    }
    return false;
}

/* The function at the address, then each that is inlined in the one before. Returns the count. */
static size_t find_functions(struct code_extent *unit, Dwarf_Addr address,
                             Dwarf_Die functions[static MAX_SCOPE_DEPTH])
{
    const struct code_extent *outermost = extent_at(functions_of(unit), address);
    if (!outermost)
        return 0;
    Dwarf_Die scope = outermost->die;
    size_t count = 0;
    functions[count++] = scope;
    while (count < MAX_SCOPE_DEPTH && enter_scope(&scope, address))
        if (dwarf_tag(&scope) == DW_TAG_inlined_subroutine)
            functions[count++] = scope;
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

static const char *string_of(Dwarf_Die *die, unsigned name)
{
    Dwarf_Attribute attribute;
    return dwarf_formstring(dwarf_attr_integrate(die, name, &attribute));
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
    const char *const mangled[] = {string_of(function, DW_AT_linkage_name),
                                   string_of(function, DW_AT_MIPS_linkage_name), in_symbol_table};
    for (size_t i = 0; i < COUNT_OF(mangled); i++)
        if (is_mangled(mangled[i]))
            return readable_name(mangled[i]);
    const char *name = string_of(function, DW_AT_name);
    return readable_name(name ? name : in_symbol_table);
}

static void set_location(struct symbol *symbol, Dwarf_Die *unit, const char *file, unsigned line)
{
    if (!file)
        return;
    const char *directory = string_of(unit, DW_AT_comp_dir);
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

/* A nearby label of no size says nothing about a stripped function after it. */
static const char *name_in_symbol_table(Dwfl_Module *handle, uint64_t offset)
{
    GElf_Off distance = 0;
    GElf_Sym entry;
    const char *name = dwfl_module_addrinfo(handle, offset, &distance, &entry, NULL, NULL, NULL);
    return name && distance < entry.st_size ? name : NULL;
}

/* Of the names that a function has, Valgrind takes the shortest, and then the first in order. */
static char *shortest_alias(Dwfl_Module *handle, uint64_t offset)
{
    char *best = NULL;
    for (int i = 1, count = dwfl_module_getsymtab(handle); i < count; i++) {
        GElf_Sym entry;
        GElf_Addr start = 0;
        const char *name = dwfl_module_getsym_info(handle, i, &entry, &start, NULL, NULL, NULL);
        if (!name || GELF_ST_TYPE(entry.st_info) != STT_FUNC || offset - start >= entry.st_size)
            continue;
        size_t length = strcspn(name, "@");
        if (!best || length < strlen(best) ||
            (length == strlen(best) && strncmp(name, best, length) < 0)) {
            free(best);
            best = must(strndup(name, length));
        }
    }
    return best;
}

static const struct symbol *look_up(struct debug_module *debug, uint64_t offset)
{
    const char *exported = name_in_symbol_table(debug->handle, offset);
    Dwarf_Addr address = offset - debug->bias;
    struct code_extent *unit = extent_at(&debug->units, address);
    if (!unit && !exported)
        return NULL;
    Dwarf_Die functions[MAX_SCOPE_DEPTH];
    size_t count = unit ? find_functions(unit, address, functions) : 0;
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
        if (inlined) {
            symbols[i].inlined_into = &symbols[i + 1];
            symbols[i].linker_name = string_of(function, DW_AT_linkage_name);
            set_call_location(&symbols[i + 1], &unit->die, function);
        }
    }
    if (wants_linker_names)
        symbols[max_size(count, 1) - 1].linker_name = shortest_alias(debug->handle, offset);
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
        struct debug_module *debug = debug_module_of(module);
        symbol = debug->handle ? look_up(debug, offset) : NULL;
        wordmap_set(&known, key, (uintptr_t)(symbol ? symbol : &nameless));
    }
    return symbol == &nameless ? NULL : symbol;
}

static void mention_absence(const struct module *module)
{
    struct debug_module *debug = debug_module_of(module);
    if (debug->absence)
        complain("warning: %s", debug->absence);
    free(debug->absence);
    debug->absence = NULL;
}

void symbolize_report(struct report *report)
{
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        for (size_t i = 0; i < report->stacks[role].depth; i++) {
            struct report_frame *frame = &report->stacks[role].frames[i];
            if (!frame->module || (frame->symbol && frame->symbol->file))
                continue;
            const struct symbol *symbol = symbolize(frame->module, frame->offset);
            if (symbol)
                frame->symbol = symbol;
            else if (!frame->symbol || !frame->symbol->function)
                mention_absence(frame->module);
        }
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
        FIELD_COUNT
    };
    char *fields[FIELD_COUNT] = {0};
    size_t sizes[FIELD_COUNT] = {0};
    for (;;) {
        for (size_t i = 0; i < FIELD_COUNT; i++)
            if (getdelim(&fields[i], &sizes[i], '\0', stdin) < 0)
                finish(EXIT_SUCCESS);
        const struct module *module = binaries_module(fields[MODULE], fields[BUILD_ID]);
        for (const struct symbol *symbol = symbolize(module, strtoull(fields[OFFSET], NULL, 16));
             symbol; symbol = symbol->inlined_into) {
            put_field(ANSWER_SYMBOL);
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
