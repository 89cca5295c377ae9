/* Valgrind's suppression files. */
#ifndef DANGLE_REPORT_MEMCHECK_RULES_H
#define DANGLE_REPORT_MEMCHECK_RULES_H

#include "report/glob.h"
#include "report/memcheck/finding.h"
#include "report/memcheck/flags.h"
#include "report/rule_file.h"

#define ANY_FRAMES "..."

struct memcheck_rule {
    struct glob_entry entry;
    struct memcheck_rule *next;
    size_t rank; /* on the list */
    const char *name, *file;
    unsigned line;
    enum finding_class class;
    uint64_t size;
    const char *parameter;
    leak_kinds leak_kinds;
    const char *frames; /* terminated strings, and an empty one after the last */
    uint64_t uses;
};

/* Puts the rules that can match an error of ours on the list. The path must last. On failure,
 * error gets "PATH:LINE: " and the cause. Opens a descriptor for a moment. */
bool memcheck_rules_load(struct memcheck_rule **list, const char *path, struct text *error);

#endif
