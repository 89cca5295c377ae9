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
    CLASS_LEAK,
    CLASS_VALUE,
    CLASS_CONDITION,
    CLASS_OVERLAP,
    CLASS_FISHY,
    CLASS_REALLOC_ZERO,
    CLASS_COUNT
};

/* As in a suppression, without any size. */
static inline const char *finding_class_name(enum finding_class class)
{
    static const char *const names[] = {
        [CLASS_OTHER] = "",           [CLASS_ADDRESS] = "Addr",
        [CLASS_FREE] = "Free",        [CLASS_PARAMETER] = "Param",
        [CLASS_LEAK] = "Leak",        [CLASS_VALUE] = "Value",
        [CLASS_CONDITION] = "Cond",   [CLASS_OVERLAP] = "Overlap",
        [CLASS_FISHY] = "FishyValue", [CLASS_REALLOC_ZERO] = "ReallocZero"};
    return names[class];
}

#define UNKNOWN_PARAMETER "(buf)"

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
    bool knows_parameter;
    uint64_t size; /* of the access; 0 if it is not known */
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

#endif
