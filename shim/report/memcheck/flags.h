/* Memcheck's flags, as dangle-valgrind checks them and the library reads them. Pure. */
#ifndef DANGLE_REPORT_MEMCHECK_FLAGS_H
#define DANGLE_REPORT_MEMCHECK_FLAGS_H

#include "base/text.h"
#include "report/diagnosis.h"

/* Lines that each end in a newline: MEMCHECK_FRESH and the first process's id, the directory that
 * it started in, and then one flag on each. */
#define MEMCHECK_VARIABLE "DANGLE_MEMCHECK"

/* The first program overwrites this, so that what is said once is not said again. */
#define MEMCHECK_FRESH '+'

/* The release of Valgrind whose output we follow, and then ours. */
#define MEMCHECK_VERSION "3.19.0-dangle-" PACKAGE_VERSION

#define MAX_SUPPRESSION_FILES 100

enum leak_check {
    LEAK_CHECK_NO,
    LEAK_CHECK_SUMMARY,
    LEAK_CHECK_FULL
};

enum track_fds {
    TRACK_FDS_NO,
    TRACK_FDS_YES,
    TRACK_FDS_ALL /* 0, 1 and 2 as well */
};

/* A set of enum leak_kind. */
typedef unsigned leak_kinds;
#define ALL_LEAK_KINDS ((1U << LEAK_KIND_COUNT) - 1)

struct destination {
    const char *file; /* or NULL, for fd */
    int fd;           /* -1 for none */
};

/* The strings point into the flags. */
struct memcheck_flags {
    int verbosity; /* 0 with -q */
    enum leak_check leak_check;
    leak_kinds shown_leaks, failing_leaks;
    int error_exitcode, num_callers;
    struct destination log, xml_output;
    bool xml, gen_suppressions, trace_children, child_silent_after_fork, exit_on_first_error;
    bool show_error_list, show_mismatched_frees, run_libc_freeres, run_cxx_freeres;
    bool undef_value_errors, asked_for_undef_values, show_realloc_size_zero;
    enum track_fds track_fds;
    int malloc_fill, free_fill; /* -1 for none */
    const char *trace_children_skip, *trace_children_skip_by_arg;
    const char *error_markers, *fullpath_after, *xml_user_comment;
    const char *suppressions[MAX_SUPPRESSION_FILES];
    size_t suppression_count;
    char unheeded[256]; /* ", --flag" for each that asks for something that we do not do */
};

void memcheck_flags_set_defaults(struct memcheck_flags *flags);

/* On failure, error names the flag and the cause. */
bool memcheck_flags_apply(struct memcheck_flags *flags, const char *flag, struct text *error);

/* Reads "all", "none", or a list such as "definite,possible". */
bool memcheck_parse_leak_kinds(const char *list, leak_kinds *kinds);
const char *memcheck_leak_kind_name(enum leak_kind kind);

/* Expands %p, %n, %q{VARIABLE} and %% in the name of a log, and puts directory before a relative
 * one. Returns the cause of a failure, or NULL. */
const char *memcheck_log_name(const char *pattern, const char *directory, long pid,
                              struct text *name);

#endif
