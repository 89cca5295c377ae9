/* Applies the options only and skip to one program. */
#ifndef DANGLE_LAUNCH_SELECTION_H
#define DANGLE_LAUNCH_SELECTION_H

#include "base/options.h"

/* Children to leave unchecked with all that they start, as Valgrind's --trace-children-skip does:
 * SKIP_TREES_FRESH, globs for the path given to exec, a newline, and globs for any argument. */
#define SKIP_TREES_VARIABLE "DANGLE_SKIP_TREES"

/* The first program overwrites this. The globs do not apply to it. */
#define SKIP_TREES_FRESH '+'

enum selection {
    SELECTED,
    NOT_LISTED, /* by only */
    SKIPPED
};

/* named is the file that was executed. program is the same, or the interpreter of that script. */
enum selection selection_of(const struct options *options, const char *named, const char *program);

/* arguments may be NULL. */
bool selection_skips_tree(char *const *environment, const char *file, char *const *arguments);

/* Once the file is known to be checked: what it starts are children. */
void selection_note_started(char *const *environment, const char *file);

#endif
