/* Lines for the user that are not reports. Safe in a signal handler and under any lock. */
#ifndef DANGLE_BASE_NOTICE_H
#define DANGLE_BASE_NOTICE_H

#include <stdatomic.h>

/* Writes "==PID==WARNING: dangle: ..." and a newline. */
void warn(const char *format, ...) __attribute__((format(printf, 1, 2)));

#define WARN_ONCE(...)                                                                             \
    do {                                                                                           \
        static atomic_bool already_said;                                                           \
        if (!atomic_exchange(&already_said, true))                                                 \
            warn(__VA_ARGS__);                                                                     \
    } while (0)

/* Where our output to standard error goes: 2, or -1 if the program closed that and the number
 * may now belong to one of its files. */
int notice_descriptor(void);

/* Tells us that the program closed descriptor 2, or deliberately put something there. */
void notice_stderr_closed(void);
void notice_stderr_replaced(void);

#endif
