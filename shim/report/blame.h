/* Which frames matter, and when two reports are the same bug. */
#ifndef DANGLE_REPORT_BLAME_H
#define DANGLE_REPORT_BLAME_H

#include "base/text.h"
#include "report/record.h"

/* How a call path starts, and what stands between a function and its caller. */
#define CALL_PATH_OPENING "stack "
#define CALL_PATH_ARROW " <- "
#define CALL_PATH_SIZE (2 * KIB)

/* These return the all-zero place if there is none. */

/* The first place in the user's own code; failing that, the first outside the C and C++ run-time
 * libraries; failing that, the first. */
struct place blame_in_stack(const struct report_stack *stack);

/* The same, but the caller of a wrapper such as xmalloc stands in for it. */
struct place blame_past_wrappers(const struct report *report, const struct report_stack *stack);

/* The first place in the user's own code that has a line of source. */
struct place blame_source_line(const struct report_stack *stack);

/* Whether the place is in the C or C++ run-time library or a system header. */
bool blame_is_library(const struct report_stack *stack, struct place place);

/* Steps like place_next, but over the frames that short text leaves out: those below main, and all
 * of a run of library frames but the one next to the user's code. Returns how many places the new
 * one stands for, or 0 after the last. */
unsigned blame_next_shown(const struct report_stack *stack, struct place *place);

/* The outermost of the library frames that the stack starts with: the call that the user made.
 * The user's own destructors, which that call ran, may come before them. caller must start as the
 * all-zero place. */
struct place blame_library_call(const struct report_stack *stack, struct place *caller,
                                bool *ran_destructor);

/* The user's own functions in the main stack: "stack allocate <- load_pages <- main". */
void blame_call_path(struct text *path, const struct report *report);

/* The stack in which the error was found: the allocation for a leak that has no other. */
const struct report_stack *blame_main_stack(const struct report *report);

/* Where the macro that failed was written, unless that is in our own header. */
const char *blame_check_file(const struct report *report);

/* Equal for reports of one bug: the kind and the blamed place of each stack. It does not depend on
 * load addresses, directories, threads or, except for a leak, callers further out. */
uint64_t blame_signature(const struct report *report);

/* Whether short text leaves out a name or a frame that the signature depends on. */
bool blame_needs_full_text(const struct report *report);

/* Folds a string, which may be NULL, into a running hash. */
uint64_t hash_string(uint64_t hash, const char *string);

#endif
