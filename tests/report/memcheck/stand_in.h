/* What the tests of dangle-valgrind share. */
#ifndef DANGLE_TESTS_REPORT_MEMCHECK_STAND_IN_H
#define DANGLE_TESTS_REPORT_MEMCHECK_STAND_IN_H

#include "support/reports.h"

static const char stand_in[] = BUILD_DIR "/dangle-valgrind";
static const char bugs[] = PROGRAM("report/memcheck/bugs");

static inline void need(const char *tool)
{
    if (RUN("sh", "-c", "command -v \"$0\"", tool).status != 0)
        cr_skip_test("%s is not installed", tool);
}

#endif
