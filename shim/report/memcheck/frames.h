/* Our stacks as Memcheck would have them. It replaces the allocator and the string functions, and
 * sees inside the rest of libc, where we check the call. */
#ifndef DANGLE_REPORT_MEMCHECK_FRAMES_H
#define DANGLE_REPORT_MEMCHECK_FRAMES_H

#include "report/record.h"

/* One of the functions of libc that Memcheck replaces with plain loops. */
struct string_function {
    const char *name;
    const char *others;  /* that share its code; see shown_frame.aliases */
    const char *pattern; /* that covers Memcheck's names for it, if it has several */
};

/* The one that a symbol such as __strlen_evex or __GI_strchr is a form of, or NULL. */
const struct string_function *string_function_named(const char *symbol);

/* Without the prefix of glibc's hidden aliases. */
const char *public_name(const char *symbol);

enum frame_kind {
    FRAME_PLAIN,
    FRAME_ALLOCATOR,
    FRAME_CHECKED_CALL /* Memcheck has libc's inner frames above it */
};

/* A line of a stack: the function that was called comes first, main last. */
struct shown_frame {
    uint64_t pc;
    const char *object, *function, *file; /* or NULL */
    unsigned line;
    const char *linker_name;
    const char *pattern; /* to write in a suppression in place of the name, or NULL */

    /* Names that are each followed by a space, or NULL. */
    const char *aliases; /* of the function that was called */
    const char *missing; /* of a frame that Memcheck may have just above this one */

    enum frame_kind kind;
    const struct string_function *string_function; /* or NULL */
    bool is_in_libc;

    unsigned number; /* from 1 */
    struct place place;
    bool is_last;
};

/* Steps outwards from the all-zero frame. False after the last. */
bool shown_frame_next(const struct report_stack *stack, struct shown_frame *frame);

/* The module that the function that was called is shown in. */
void shown_frame_set_library(const struct module *library);

#endif
