/* The executables and libraries that stacks have passed through. A record outlives dlclose. */
#ifndef DANGLE_ELF_MODULE_H
#define DANGLE_ELF_MODULE_H

#include "base/memory.h"

#define MAX_BUILD_ID 64

struct module {
    struct module *next;
    const struct link_map *map; /* NULL once it is unloaded */
    const void *frame_index;    /* its .eh_frame_hdr, or NULL */
    struct range range;
    uintptr_t bias; /* a run-time address minus this is the address in the file */
    uint8_t build_id[MAX_BUILD_ID];
    size_t build_id_size;   /* 0 if it has none */
    size_t build_id_offset; /* in the file */
    uint64_t name_hash;     /* of the name that the loader knows it by */
    bool is_ours;
    char path[]; /* absolute if it is a file */
};

/* The module now loaded at address, or NULL. Takes no loader lock. Callers hold the site lock. */
const struct module *module_at(uintptr_t address);

/* Marks those that have gone, and says whether any had. Callers hold the site lock. */
bool module_mark_unloaded(void);

/* The library that this code is part of. NULL before its constructors have run. */
const struct module *module_of_dangle(void);

#endif
