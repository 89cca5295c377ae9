/* Turns a diagnosis into a report. Hold the report lock. */
#ifndef DANGLE_REPORT_COMPOSE_H
#define DANGLE_REPORT_COMPOSE_H

#include "report/record.h"

/* A report and all that it points to, so that making one cannot fail. */
struct composition {
    struct report report;
    struct report_frame frames[ROLE_COUNT][MAX_STACK_DEPTH];
    struct thread_description threads[ROLE_COUNT];
    char description[KIB];
    char executable[PATH_MAX];
};

/* namer adds what the table of handles knows to an error whose block may have a handle. */
void compose_set_handle_namer(void (*namer)(struct error *error));

/* Fills in what suppressions and signatures need. found_at is sys_microseconds(). */
void compose_stacks(struct composition *composition, const struct error *error, uint64_t found_at);

/* Where the first sentence is to be written. */
struct text compose_description(struct composition *composition);

/* Adds the process and the threads. */
void compose_context(struct composition *composition);

#endif
