/* Which of Valgrind's suppressions applies to a finding. Hold the report lock. */
#ifndef DANGLE_REPORT_MEMCHECK_MATCH_H
#define DANGLE_REPORT_MEMCHECK_MATCH_H

#include "report/memcheck/rules.h"

/* The first on the list that matches, or NULL. The list must be the same at every call. */
struct memcheck_rule *memcheck_rules_match(struct memcheck_rule *list,
                                           const struct finding *finding);

#endif
