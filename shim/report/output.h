/* Where reports go. Hold the report lock, with signals blocked. */
#ifndef DANGLE_REPORT_OUTPUT_H
#define DANGLE_REPORT_OUTPUT_H

#include "base/sys.h"
#include "report/record.h"

/* The mask is the program's own, which decides whose a pending SIGPIPE is. */

/* In the chosen format, to the log file or else to standard error. */
void output_report(const struct report *report, bool is_first, signal_mask program_mask);

/* As text, to standard error. */
void output_description(const struct report *report, signal_mask program_mask);

/* "==PID==dangle: MESSAGE" to standard error. */
void output_notice(const char *message, signal_mask program_mask);

#endif
