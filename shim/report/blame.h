/* Which frames matter, and when two reports are the same bug. */
#ifndef DANGLE_REPORT_BLAME_H
#define DANGLE_REPORT_BLAME_H

#include "report/record.h"

/* These return the all-zero place if there is none. */

/* The first place in the user's own code; failing that, the first outside the C and C++ run-time
 * libraries; failing that, the first. */
struct place blame_in_stack(const struct report_stack *stack);

/* The same, but the caller of a wrapper such as xmalloc stands in for it. */
struct place blame_past_wrappers(const struct report *report, const struct report_stack *stack);

/* The first place in the user's own code that has a line of source. */
struct place blame_source_line(const struct report_stack *stack);

/* The stack in which the error was found: the allocation for a leak that has no other. */
const struct report_stack *blame_main_stack(const struct report *report);

/* Where the macro that failed was written, unless that is in our own header. */
const char *blame_check_file(const struct report *report);

/* Equal for reports of one bug: the kind and the blamed place of each stack. It does not depend on
 * load addresses, directories, threads or, except for a leak, callers further out. */
uint64_t blame_signature(const struct report *report);

/* Folds a string, which may be NULL, into a running hash. */
uint64_t hash_string(uint64_t hash, const char *string);

#endif
