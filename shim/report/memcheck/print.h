/* Memcheck's two forms of output: text, and XML of protocol 4. */
#ifndef DANGLE_REPORT_MEMCHECK_PRINT_H
#define DANGLE_REPORT_MEMCHECK_PRINT_H

#include "report/memcheck/frames.h"
#include "report/memcheck/rules.h"
#include "report/writer.h"

struct printer {
    struct writer writer;
    const struct memcheck_flags *flags;
    long pid;
};

/* Terminated strings, one after another. */
struct words {
    const char *start, *end;
};

/* One line after "==PID== ", with control characters escaped. */
void print_line(struct printer *printer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#define BANNER "Memcheck, a memory error detector (imitated by dangle-valgrind)"
#define BANNER_VERSION "Using Valgrind-" MEMCHECK_VERSION "; see dangle-valgrind(1)"

void print_banner(struct printer *printer, struct words command);
void print_stack(struct printer *printer, const struct report_stack *stack);
void print_finding(struct printer *printer, const struct finding *finding);

/* The rule that would silence the finding, and its parts. */
void print_rule(struct printer *printer, const struct finding *finding);
void rule_kind_of(const struct finding *finding, struct text *kind, struct text *detail);

/* Stops after --num-callers frames. */
bool print_next_frame(const struct printer *printer, const struct report_stack *stack,
                      struct shown_frame *frame);

void xml_begin(struct printer *printer, struct words flags, struct words command,
               struct words notice);
void xml_status(struct printer *printer, const char *state, uint64_t microseconds);
void xml_finding(struct printer *printer, const struct finding *finding, uint64_t unique);

/* stack may be NULL. */
void xml_fatal_signal(struct printer *printer, int number, const char *name,
                      const struct report_stack *stack);

/* An error, and how often it happened. */
struct context {
    struct context *next;
    uint64_t unique, count;
    struct memcheck_rule *rule; /* that suppresses it */
};

void xml_end(struct printer *printer, const struct context *contexts,
             const struct memcheck_rule *rules);

#endif
