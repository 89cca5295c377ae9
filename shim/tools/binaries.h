/* Finds the file that has the most to say about a module, and never one of another build. */
#ifndef DANGLE_TOOLS_BINARIES_H
#define DANGLE_TOOLS_BINARIES_H

#include "elf/module.h"

#include <elfutils/libdwfl.h>

struct search_paths {
    const char *sysroot;      /* or NULL */
    const char **debug_paths; /* directories, searched whole, and single files */
    size_t debug_path_count;
    bool debuginfod;
};

/* Call first. The paths must last. */
void binaries_configure(const struct search_paths *paths);

/* The one record for this path and build id, which is in hexadecimal or NULL. */
const struct module *binaries_module(const char *path, const char *build_id);

/* Loaded at the addresses of the file, or NULL. Warns of a file that it cannot use. If there is
 * none at all, sets *absence to a warning that the caller may print. */
Dwfl_Module *binaries_open(const struct module *module, char **absence);

#endif
