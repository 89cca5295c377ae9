/* What passes between Memcheck's sink and the program's client requests. */
#ifndef DANGLE_REPORT_MEMCHECK_CLIENT_H
#define DANGLE_REPORT_MEMCHECK_CLIENT_H

#include "report/diagnosis.h"

/* The sink keeps it up to date, with the report lock held. */
struct client_counts {
    uint64_t errors;
    struct amount {
        uint64_t bytes, blocks;
    } leaks[LEAK_KIND_COUNT], suppressed; /* in the last search */
};

extern struct client_counts client_counts;

/* While it is above 0, this thread's errors are dropped. */
extern __thread long client_errors_disabled;

/* Both need the report lock. text may be part of a line, or many. */
void client_print(const char *text);
void client_print_stack(struct event event);

#endif
