/* Turns a diagnosis into a report. Hold the report lock. */
#ifndef DANGLE_REPORT_COMPOSE_H
#define DANGLE_REPORT_COMPOSE_H

#include "arch/interrupted.h"
#include "report/record.h"

/* The registers of error_report's caller, from which its stack can be unwound. */
struct report_origin {
    struct preserved registers;
    struct frame frame;
};

/* A report and all that it points to, so that making one cannot fail. */
struct composition {
    struct report report;
    struct report_frame frames[ROLE_COUNT][MAX_STACK_DEPTH];
    struct thread_description threads[ROLE_COUNT];
    char description[KIB];
    stack_id allocation;
    char executable[PATH_MAX];
};

/* namer adds what the table of handles knows to an error whose block may have a handle. */
void compose_set_handle_namer(void (*namer)(struct error *error));

/* finder fills in the report's holders, and its block's type and field. */
typedef void holder_finder(const struct error *error, const struct report_origin *origin,
                           struct report *report);
void compose_set_holder_finder(holder_finder *finder);

/* Until it is called with NULL, compose_context looks for the holders of this error's block. */
void compose_seek_holders(const struct error *error, const struct report_origin *origin);

/* frames has room for MAX_STACK_DEPTH. They have names if they were prepared. */
struct report_stack compose_stack(const struct event *event, struct report_frame *frames);

/* Fills in what suppressions and signatures need. found_at is sys_microseconds(). */
void compose_stacks(struct composition *composition, const struct error *error, uint64_t found_at);

/* Where the first sentence is to be written. */
struct text compose_description(struct composition *composition);

/* Adds the process, the threads and the holders. Only for a report that will be written. */
void compose_context(struct composition *composition);

#endif
