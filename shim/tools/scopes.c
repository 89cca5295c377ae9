#include "tools/scopes.h"

#include "launch/cli.h"
#include "tools/binaries.h"

#include <dwarf.h>
#include <stdlib.h>

static int add_inner(Dwarf_Die *die, void *argument)
{
    struct scope *outer = argument;
    size_t before = outer->by_address.count;
    Dwarf_Addr base = 0;
    Dwarf_Addr low = 0;
    Dwarf_Addr high = 0;
    /* The linker moves the ranges of code that it discarded to the bottom. */
    for (ptrdiff_t next = 0; (next = dwarf_ranges(die, next, &base, &low, &high)) > 0;)
        if (low > 1)
            address_index_add(&outer->by_address, low, high, outer->inner_count);
    if (outer->by_address.count > before)
        APPEND(outer->inner, outer->inner_count, (struct scope){.die = *die});
    return DWARF_CB_OK;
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

struct debug_module *debug_module_of(const struct module *module)
{
    static struct wordmap opened;
    uint64_t key = hash_step(0, (uintptr_t)module);
    struct debug_module *debug = (struct debug_module *)wordmap_get(&opened, key);
    if (debug)
        return debug;
    debug = must(aligned_alloc(_Alignof(struct debug_module), sizeof *debug));
    memset(debug, 0, sizeof *debug);
    debug->units.is_read = true;
    wordmap_set(&opened, key, (uintptr_t)debug);
    Dwfl_Module *handle = debug->table.module = binaries_open(module, &debug->absence);
    Dwarf *dwarf = handle ? dwfl_module_getdwarf(handle, &debug->bias) : NULL;
    if (dwarf)
        move_discarded_lines(dwarf_getelf(dwarf));
    Dwarf_Die die;
    for (Dwarf_CU *unit = NULL;
         dwarf && dwarf_get_units(dwarf, unit, &unit, NULL, NULL, &die, NULL) == 0;)
        add_inner(&die, &debug->units);
    return debug;
}

static void read_inner(struct scope *scope)
{
    scope->is_read = true;
    Dwarf_Die root;
    Dwarf_Die split = {0};
    uint8_t type = 0;
    if (dwarf_cu_info(scope->die.cu, NULL, &type, &root, &split, NULL, NULL, NULL) == 0 &&
        root.addr == scope->die.addr) {
        /* With -gsplit-dwarf the functions are in a file of their own. */
        dwarf_getfuncs(type == DW_UT_skeleton && split.addr ? &split : &root, add_inner, scope, 0);
        return;
    }
    Dwarf_Die child;
    for (int end = dwarf_child(&scope->die, &child); !end; end = dwarf_siblingof(&child, &child))
        add_inner(&child, scope);
}

struct scope *scope_inside(struct scope *outer, Dwarf_Addr address)
{
    if (!outer)
        return NULL;
    if (!outer->is_read)
        read_inner(outer);
    const struct indexed_range *range = address_index_next(&outer->by_address, address, NULL);
    return range ? &outer->inner[range->item] : NULL;
}

struct scope *scope_of_function(struct debug_module *debug, Dwarf_Addr address)
{
    return scope_inside(scope_inside(&debug->units, address), address);
}

const char *die_string(Dwarf_Die *die, unsigned name)
{
    Dwarf_Attribute attribute;
    return dwarf_formstring(dwarf_attr_integrate(die, name, &attribute));
}
