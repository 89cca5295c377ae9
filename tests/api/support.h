/* What the handle tests share. Each test has a process, and so a heap, of its own. */
#ifndef DANGLE_TESTS_API_SUPPORT_H
#define DANGLE_TESTS_API_SUPPORT_H

#include <criterion/criterion.h>
#include <dangle.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Criterion sends a message for each assertion that passes, which is too slow for a long loop. */
#define REQUIRE(condition)                                                                         \
    do {                                                                                           \
        if (!(condition))                                                                          \
            cr_assert_fail("%s", #condition);                                                      \
    } while (0)

DG_HANDLE(node_handle, struct node);
struct node {
    long value;
    node_handle edges[2];
};
DG_TYPE(node_handle, DG_FIELD(value), DG_HANDLE_ARRAY_FIELD(edges));

/* The errors since the last call of caught. After catch_errors they come here, and no further. */
struct errors {
    size_t count;
    dg_error last;
    char detail[400];
};
extern struct errors errors;

void catch_errors(void);

/* Whether there were exactly so many, the last of this kind and with part in its detail. */
bool caught(size_t count, const char *kind, const char *part);

/* For a suite's .fini. */
void expect_no_errors(void);

#endif
