/* What this process has reported and suppressed so far. Hold the report lock. */
#ifndef DANGLE_REPORT_TALLY_H
#define DANGLE_REPORT_TALLY_H

#include "report/record.h"

/* Equal for errors of one kind with the very same stacks. */
uint64_t tally_key(const struct error *error);

/* If an error with these very stacks has been judged, counts this one the same way, cheaply. A leak
 * that was reported is never a repeat: each check lists all that it finds. */
bool tally_repeat(const struct error *error, enum verdict *verdict);

void tally_suppressed(const struct error *error);

/* Counts the error, and says whether it is new. A leak always is. */
bool tally_reported(const struct error *error, const struct report *report);

size_t tally_distinct(void);
void tally_summarise(struct text *text);
void tally_reset(void);

#endif
