/* Which module is loaded at an address, without the loader's lock: its owner may be in malloc. */
#ifndef DANGLE_ELF_LOADED_H
#define DANGLE_ELF_LOADED_H

#include "base/memory.h"

#include <link.h>

struct loaded {
    struct range range;
    const struct link_map *map;
    const void *frame_index; /* its .eh_frame_hdr, or NULL */
};

/* False if no module is there. */
bool loaded_at(uintptr_t address, struct loaded *found);

struct segments {
    const Elf64_Phdr *headers;
    size_t count;
};

/* None if they cannot be read. */
struct segments loaded_segments(const struct loaded *module);

#endif
