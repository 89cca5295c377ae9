#include "report/sink.h"

#include "base/settings.h"
#include "report/memcheck/flags.h"
#include "report/report_lock.h"

const struct sink *sink(void)
{
    static const struct sink *_Atomic chosen;
    if (!chosen) {
        const char *flags = settings_getenv(MEMCHECK_VARIABLE);
        chosen = flags && *flags ? &memcheck_sink : &dangle_sink;
    }
    return chosen;
}

/* An error may be found before the constructors have run. */
const struct sink *sink_started(void)
{
    static bool is_started;
    if (!is_started) {
        is_started = true;
        sink()->start();
    }
    return sink();
}

static void start(void *unused)
{
    (void)unused;
    sink_started();
}

const struct sink *sink_start(void)
{
    if (sink()->logs_every_end || *settings()->suppressions || *settings()->show_leaks ||
        *settings()->fail_leaks)
        report_lock_run(start, NULL);
    return sink();
}
