#include "quirks/dso_handle.h"

void *dso_handle_after(const struct loaded *module, const void *previous)
{
    struct segments segments = loaded_segments(module);
    for (const Elf64_Phdr *data = segments.headers; data < segments.headers + segments.count;
         data++) {
        if (data->p_type != PT_LOAD || !(data->p_flags & PF_W))
            continue;
        uintptr_t start = module->map->l_addr + data->p_vaddr;
        for (uintptr_t word = align_up(max_size(start, (uintptr_t)previous + 1), sizeof word);
             word + sizeof word <= start + data->p_filesz; word += sizeof word)
            if (__atomic_load_n((const uintptr_t *)word, __ATOMIC_RELAXED) == word)
                return (void *)word;
    }
    return NULL;
}
