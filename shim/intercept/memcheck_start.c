/* Opens dangle-valgrind's log as the program starts. Not in report/, which libdangle has too. */
#include "base/settings.h"
#include "report/memcheck/flags.h"
#include "report/memcheck/memcheck.h"
#include "report/report_lock.h"

static void start(void *unused)
{
    (void)unused;
    memcheck_start();
}

__attribute__((constructor)) static void start_if_asked(void)
{
    if (settings_getenv(MEMCHECK_VARIABLE))
        report_lock_run(start, NULL);
}
