/* What dangle-valgrind asked of this process, and where its output goes. Hold the report lock. */
#ifndef DANGLE_REPORT_MEMCHECK_LOGS_H
#define DANGLE_REPORT_MEMCHECK_LOGS_H

#include "report/memcheck/print.h"

extern struct memcheck_flags memcheck_flags;
extern struct memcheck_rule *memcheck_rules;

/* Reads the value of MEMCHECK_VARIABLE and the suppressions, and starts the logs. Ends the process
 * if it cannot. */
void logs_start(char *variable);

/* What is written here is dropped if nobody asked for it. A forked child starts its own logs at
 * the first call. */
struct printer *logs_text(void);
struct printer *logs_xml(void);
void logs_flush(void);

/* The XML, unless another process will end it. */
struct printer *logs_own_xml(void);

uint64_t logs_microseconds(void);

#endif
