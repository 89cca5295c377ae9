/* Where reports go. Call these only with the report lock. */
#ifndef DANGLE_REPORT_OUTPUT_H
#define DANGLE_REPORT_OUTPUT_H

#include "report/record.h"

void output_start(void);

/* In the chosen format, to the log file or else to standard error. What goes to standard error also
 * goes to the first standard error, if that is another file, and to LAST_RESORT_LOG if neither can
 * be had. */
void output_report(const struct report *report, bool is_first);

/* What report/unchecked.h holds, as a line of JSON, to where reports go. */
void output_unchecked(void);

/* As text, to standard error. */
void output_description(const struct report *report);

/* One line to standard error, with the message escaped. */
void output_notice(const char *message);

/* The same for warn, unless *said is set, which it is afterwards. */
void output_warning_once(bool *said, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
