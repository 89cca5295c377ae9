/* Finds one installed part of Dangle from another, wherever the tree has been moved. */
#ifndef DANGLE_REPORT_INSTALL_PATHS_H
#define DANGLE_REPORT_INSTALL_PATHS_H

#include "base/options.h"

#define REPORT_PROGRAM "dangle-report"
#define PRELOAD_LIBRARY_NAME "libdangle-preload.so"

enum installed_part {
    INSTALLED_PROGRAM,
    INSTALLED_LIBRARY
};

/* Looks for the part called name, given the path of a part of the other sort, which may be NULL:
 * as in the build tree, then as installed under any root, then where configure said. If it is
 * nowhere, returns false and leaves that last path. */
bool install_path_of(enum installed_part wanted, const char *name, const char *other_part,
                     char path[static PATH_MAX]);

#endif
