/* A report in Memcheck's terms. */
#ifndef DANGLE_REPORT_MEMCHECK_FINDING_H
#define DANGLE_REPORT_MEMCHECK_FINDING_H

#include "report/record.h"

/* The kinds of suppression that can match an error of ours. */
enum finding_class {
    CLASS_OTHER,
    CLASS_ADDRESS,
    CLASS_FREE,
    CLASS_PARAMETER,
    CLASS_LEAK
};

/* A line after the first stack, which may have a stack of its own. */
struct remark {
    char text[KIB];
    const struct report_stack *stack;
};

/* It points into its report. */
struct finding {
    enum finding_class class;
    const char *kind; /* in XML */
    char what[256];
    char parameter[64]; /* "write(buf)" */
    uint64_t size;      /* of the access; 0 if it is not known */
    enum leak_kind leak_kind;
    uint64_t leaked_bytes, leaked_blocks;
    uint64_t thread;
    const struct report_stack *stack;
    struct remark remarks[4];
    size_t remark_count;
};

/* For any error but a leak that a search found. */
void finding_of_error(struct finding *finding, enum error_kind kind, const struct report *report);

void finding_of_leak(struct finding *finding, const struct report *report, uint64_t indirect_bytes,
                     size_t record, size_t record_count);

/* Whether the size of the access is one that a suppression can state. */
static inline bool finding_has_rule_size(const struct finding *finding)
{
    return is_power_of_two(finding->size) && finding->size <= 32;
}

/* "definitely lost" and so on. */
const char *finding_leak_words(enum leak_kind kind);

/* A number with commas, which lasts to the end of the block. */
#define GROUPED(number) finding_group_digits((char[sizeof "18,446,744,073,709,551,615"]){0}, number)
const char *finding_group_digits(char *buffer, uint64_t number);

/* A line of a stack as Memcheck has it: the function that was called comes first, main last. */
struct shown_frame {
    uint64_t pc;
    const char *object, *function, *file; /* or NULL */
    unsigned line;
    const char *linker_name;
    const char *aliases; /* of the function that was called, each followed by a space; or NULL */

    unsigned number; /* from 1 */
    struct place place;
    bool is_last;
};

/* Steps outwards from the all-zero frame. False after the last. */
bool shown_frame_next(const struct report_stack *stack, struct shown_frame *frame);

/* The module that the function that was called is shown in. */
void shown_frame_set_library(const struct module *library);

#endif
