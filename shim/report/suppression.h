/* Lines of KIND:GLOB that name the errors to stay silent about: see dangle-report(5). */
#ifndef DANGLE_REPORT_SUPPRESSION_H
#define DANGLE_REPORT_SUPPRESSION_H

#include "report/glob.h"
#include "report/record.h"
#include "report/rule_file.h"

/* All-zero is the empty set. */
struct suppressions {
    struct glob_index index; /* without buckets until a file has been read */
};

/* On failure, error gets "NAME:LINE: " and the cause. The set's memory is never freed. */
bool suppressions_parse(struct suppressions *set, const char *name, const char *bytes,
                        size_t length, struct text *error);

/* Opens a descriptor for a moment. */
bool suppressions_load(struct suppressions *set, const char *path, struct text *error);

bool suppressions_match(const struct suppressions *set, const struct report *report);

#endif
