/* Valgrind's suppressions name a library by its file, not by the link that the loader followed. */
#ifndef DANGLE_REPORT_MEMCHECK_REAL_PATHS_H
#define DANGLE_REPORT_MEMCHECK_REAL_PATHS_H

#include "report/record.h"

/* Gives each frame a module whose path has no link in it. Hold the report lock. */
void real_paths_apply(struct report *report);

#endif
