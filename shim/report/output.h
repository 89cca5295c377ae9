/* Where reports go. Call these only during a turn. */
#ifndef DANGLE_REPORT_OUTPUT_H
#define DANGLE_REPORT_OUTPUT_H

#include "report/record.h"

/* In the chosen format, to the log file or else to standard error. */
void output_report(const struct report *report, bool is_first);

/* As text, to standard error. */
void output_description(const struct report *report);

/* Like inform, but the message is escaped, and it may go through the keeper. */
void output_notice(const char *message);

/* The same for warn, unless *said is set, which it is afterwards. */
void output_warning_once(bool *said, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
