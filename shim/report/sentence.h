/* The plain sentence that a report starts with. */
#ifndef DANGLE_REPORT_SENTENCE_H
#define DANGLE_REPORT_SENTENCE_H

#include "report/record.h"

/* Readers of older reports tell found_later by these words. */
#define SENTENCE_FOUND_LATER " found the damage later"

void sentence_of_error(struct text *text, enum error_kind kind, const struct report *report);

/* What a pointer points to, for dg_describe. */
void sentence_of_pointer(struct text *text, const struct report *report);

#endif
