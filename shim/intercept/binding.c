#include "intercept/binding.h"

#include "base/compat.h"
#include "base/notice.h"
#include "elf/dynamic.h"
#include "elf/lookup.h"

static void redirect_symbols(const struct dynamic *libc, const struct dynamic *ours)
{
    const uint16_t *versions = (const uint16_t *)dynamic_address(ours, DT_VERSYM);
    size_t index = 0;
    for (size_t end = dynamic_definitions(ours, &index); index < end; index++) {
        const Elf64_Sym *own = &ours->symbols[index];
        const char *name = ours->strings + own->st_name;
        if (ELF64_ST_TYPE(own->st_info) != STT_FUNC || own->st_shndx == SHN_UNDEF)
            continue;
        /* Each version of such a function has its own meaning. */
        if (versions[index] > VER_NDX_GLOBAL)
            continue;
        /* Another library's wrapper, between us and libc, would be sent back to us for ever. */
        Elf64_Sym *symbol = dynamic_definition(libc, name, NULL);
        if (!symbol || !lookup_is_unwrapped(name))
            continue;
        for (; symbol; symbol = dynamic_definition(libc, name, symbol))
            if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC)
                symbol->st_value = ours->bias + own->st_value - libc->bias;
    }
}

static bool redirect_if_libc(const struct dynamic *module, void *ours)
{
    if (!dynamic_definition(module, "gnu_get_libc_version", NULL))
        return false;
    for (size_t i = 0; i < module->segment_count; i++) {
        const Elf64_Phdr *segment = &module->segments[i];
        uintptr_t start = align_down(module->bias + segment->p_vaddr, page_size());
        size_t size =
            align_up(module->bias + segment->p_vaddr + segment->p_memsz, page_size()) - start;
        if (segment->p_type != PT_LOAD || (uintptr_t)module->symbols - start >= size)
            continue;
        int protection = PROT_READ | (segment->p_flags & PF_X ? PROT_EXEC : 0) |
                         (segment->p_flags & PF_W ? PROT_WRITE : 0);
        if (memory_protect(start, size, protection | PROT_WRITE) != 0) {
            warn("libc's symbol table cannot be changed, so a plugin loaded with RTLD_DEEPBIND "
                 "cannot share blocks with the program");
            break;
        }
        /* Nearly every page of the table changes, and copying them in one call is cheaper. */
        size_t first = 0;
        uintptr_t table = align_down((uintptr_t)module->symbols, page_size());
        uintptr_t table_end = (uintptr_t)(module->symbols + dynamic_definitions(module, &first));
        memory_advise(table, align_up(table_end, page_size()) - table, MADV_POPULATE_WRITE);
        redirect_symbols(module, ours);
        memory_protect(start, size, protection);
    }
    return true;
}

void binding_redirect_libc(void)
{
    struct dynamic ours = dynamic_ours();
    dynamic_visit(redirect_if_libc, &ours);
}
