#include "elf/patch.h"

#include <string.h>

static int protection_at(const struct dynamic *module, uintptr_t page)
{
    int protection = PROT_NONE;
    for (size_t i = 0; i < module->segment_count; i++) {
        const Elf64_Phdr *segment = &module->segments[i];
        uintptr_t start = align_down(module->bias + segment->p_vaddr, page_size());
        uintptr_t end = module->bias + segment->p_vaddr + segment->p_memsz;
        if (segment->p_type == PT_GNU_RELRO && page >= start && page + page_size() <= end)
            return PROT_READ;
        if (segment->p_type == PT_LOAD && page >= start && page < end)
            protection = PROT_READ | (segment->p_flags & PF_X ? PROT_EXEC : 0) |
                         (segment->p_flags & PF_W ? PROT_WRITE : 0);
    }
    return protection;
}

bool patch_word(const struct dynamic *module, uintptr_t *word, uintptr_t value)
{
    uintptr_t page = align_down((uintptr_t)word, page_size());
    int protection = protection_at(module, page);
    if (protection == PROT_NONE || memory_protect(page, page_size(), protection | PROT_WRITE) != 0)
        return false;
    __atomic_store_n(word, value, __ATOMIC_RELAXED);
    memory_protect(page, page_size(), protection);
    return true;
}

static bool overwrite(const struct dynamic *module, uint8_t *code, const uint8_t *new, size_t size)
{
    uintptr_t start = align_down((uintptr_t)code, page_size());
    size_t length = align_up((uintptr_t)code + size, page_size()) - start;
    int protection = protection_at(module, start) | PROT_EXEC;
    if (memory_protect(start, length, protection | PROT_WRITE) != 0)
        return false;
    memcpy(code, new, size);
    __builtin___clear_cache((char *)code, (char *)code + size);
    memory_protect(start, length, protection);
    return true;
}

/* Horspool's search, which reads only a fraction of the bytes. */
bool patch_code(const struct dynamic *module, const uint8_t *old, const uint8_t *new, size_t size)
{
    uint8_t skip[UINT8_MAX + 1];
    memset(skip, (int)size, sizeof skip);
    for (size_t i = 0; i + 1 < size; i++)
        skip[old[i]] = (uint8_t)(size - 1 - i);
    for (size_t i = 0; i < module->segment_count; i++) {
        const Elf64_Phdr *segment = &module->segments[i];
        if (segment->p_type != PT_LOAD || (segment->p_flags & (PF_R | PF_X)) != (PF_R | PF_X))
            continue;
        uint8_t *code = (uint8_t *)(module->bias + segment->p_vaddr);
        for (size_t at = 0; at + size <= segment->p_filesz; at += skip[code[at + size - 1]])
            if (code[at + size - 1] == old[size - 1] && memcmp(code + at, old, size) == 0 &&
                !overwrite(module, code + at, new, size))
                return false;
    }
    return true;
}

bool patch_symbol(const struct dynamic *module, const char *name, uintptr_t target)
{
    uintptr_t value = target - module->bias;
    for (Elf64_Sym *symbol = NULL; target && (symbol = dynamic_definition(module, name, symbol));)
        if (symbol->st_value != value && !patch_word(module, &symbol->st_value, value))
            return false;
    return true;
}

bool patch_open_symbols(const struct dynamic *module, bool is_open)
{
    size_t first = 0;
    uintptr_t start = align_down((uintptr_t)module->symbols, page_size());
    uintptr_t end = (uintptr_t)(module->symbols + dynamic_definitions(module, &first));
    size_t size = align_up(end, page_size()) - start;
    if (memory_protect(start, size, protection_at(module, start) | (is_open ? PROT_WRITE : 0)) != 0)
        return false;
    /* Copying the pages in one call is cheaper than a fault for each. */
    if (is_open)
        memory_advise(start, size, MADV_POPULATE_WRITE);
    return true;
}
