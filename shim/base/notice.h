/* Lines for the user that are not reports. Safe in a signal handler and under any lock. */
#ifndef DANGLE_BASE_NOTICE_H
#define DANGLE_BASE_NOTICE_H

#include <stdatomic.h>
#include <stdbool.h>

/* With a dot and the process id: where reports go when no standard error can be reached. */
#define LAST_RESORT_LOG "/tmp/dangle-report"

/* Notes which file standard error is. */
void notice_start(void);

/* Writes "==PID==WARNING: dangle: ..." and a newline. */
void warn(const char *format, ...) __attribute__((format(printf, 1, 2)));

#define WARN_ONCE(...)                                                                             \
    do {                                                                                           \
        static atomic_bool already_said;                                                           \
        if (!atomic_exchange(&already_said, true))                                                 \
            warn(__VA_ARGS__);                                                                     \
    } while (0)

/* Where our output to standard error goes: 2 or, if the program closed that and the number may now
 * belong to one of its files, our copy or -1. */
int notice_descriptor(void);

/* Call these before the program closes descriptor 2, or deliberately puts something there. */
void notice_stderr_closed(void);
void notice_stderr_replaced(void);

/* Call before it closes descriptor 2 or puts /dev/null there. Tells of LAST_RESORT_LOG if it has
 * left its session, as a daemon does. */
void notice_stderr_discarded(void);

/* Whether it is closed or is /dev/null. */
bool notice_leads_nowhere(int fd);

/* Call after it has closed descriptor 1 or 2, or put something there. */
void notice_streams_changed(void);

/* When this process keeps a copy of the standard error that it started with. */
enum stderr_keeping {
    STDERR_NOT_KEPT,
    /* While descriptor 2 is closed or another file. Someone may be waiting for the end of a pipe,
     * so not once the program has given up both its outputs as a daemon does. */
    STDERR_KEPT_WHILE_REPLACED,
    STDERR_KEPT_TO_THE_END
};

void notice_keep_stderr(enum stderr_keeping how);

#endif
