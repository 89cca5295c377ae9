/* Applies the options only and skip to one program. */
#ifndef DANGLE_LAUNCH_SELECTION_H
#define DANGLE_LAUNCH_SELECTION_H

#include "base/options.h"

enum selection {
    SELECTED,
    NOT_LISTED, /* by only */
    SKIPPED
};

/* named is the file that was executed. program is the same, or the interpreter of that script. */
enum selection selection_of(const struct options *options, const char *named, const char *program);

#endif
