/* Finds one installed part of Dangle from another, wherever the tree has been moved. */
#ifndef DANGLE_REPORT_LAYOUT_H
#define DANGLE_REPORT_LAYOUT_H

#include "base/options.h"

#define REPORT_PROGRAM "dangle-report"
#define PRELOAD_LIBRARY_NAME "libdangle-preload.so"

enum layout_part {
    LAYOUT_PROGRAM,
    LAYOUT_LIBRARY
};

/* Looks for the part called name, given the path of a part of the other sort, which may be NULL:
 * as in the build tree, then as installed under any root, then where configure said. If it is
 * nowhere, returns false and leaves that last path. */
bool layout_find(enum layout_part wanted, const char *name, const char *other_part,
                 char path[static PATH_MAX]);

#endif
