/* Names an address from debug information or, failing that, the symbol table. */
#ifndef DANGLE_TOOLS_DEBUG_INFO_H
#define DANGLE_TOOLS_DEBUG_INFO_H

#include "report/record.h"

/* Names the frames that have no file yet. */
void symbolize_report(struct report *report);

/* Answers the questions of report/protocol.h about a process, until standard input ends. */
_Noreturn void symbolize_for_process(const char *pid, bool with_linker_names);

#endif
