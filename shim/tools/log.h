/* Picks the reports out of a log, whatever else is in it. */
#ifndef DANGLE_TOOLS_LOG_H
#define DANGLE_TOOLS_LOG_H

#include "report/record.h"

#define MAX_NESTING 64

/* Returns whether it keeps the report; if not, the report's memory is reused. */
typedef bool report_consumer(struct report *report);

/* Added to by each call. */
struct log_totals {
    size_t reports;
    size_t damaged; /* cut off, or not JSON */
    bool failed;    /* something was refused or unreadable */
};

/* "-" is standard input. Tells the user of everything that it passes over but foreign lines. */
void log_read(const char *path, report_consumer *consume, struct log_totals *totals);

#endif
