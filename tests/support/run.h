/* Runs a program in its own process and checks how it ended. */
#ifndef DANGLE_TESTS_RUN_H
#define DANGLE_TESTS_RUN_H

#include <stdbool.h>
#include <stddef.h>

/* BUILD_DIR and SOURCE_DIR are absolute, and come from the Makefile. */
#define DANGLE BUILD_DIR "/dangle"
#define DANGLE_REPORT BUILD_DIR "/dangle-report"
#define PRELOAD_LIBRARY BUILD_DIR "/.libs/libdangle-preload.so"

/* What tests/NAME.c or tests/NAME.cc was built into. */
#define PROGRAM(name) BUILD_DIR "/tests/bin/" name

#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})

struct command {
    const char *const *argv; /* searched for in PATH */
    const char *const *env;  /* NAME=value, added to ours */
    const char *input;       /* standard input; empty if NULL */
    const char *directory;
    unsigned timeout_seconds; /* 60 if 0, times $DANGLE_TEST_SLOWNESS; passing it fails the test */
};

/* The strings last until the test ends. */
struct outcome {
    int pid;
    int status; /* -1 if it died of a signal */
    int signal; /* 0 if it exited */
    const char *out, *err;
};

/* The child gets only descriptors 0 to 2, and no DANGLE_OPTIONS unless env has it, apart
 * from the back end and the mode that DANGLE_TEST_REVOKE and DANGLE_TEST_MODE name. */
struct outcome run(struct command command);

#define RUN(...) run((struct command){.argv = LIST(__VA_ARGS__)})

/* A new directory that is removed when the test ends. */
const char *scratch_directory(void);

/* The result lasts until the test ends. */
const char *format(const char *pattern, ...) __attribute__((format(printf, 1, 2)));
const char *read_file(const char *path);
void write_file(const char *path, const char *contents);

/* A random number, as likely to have few bits as many. */
size_t any_magnitude(unsigned *seed, int most_bits);

unsigned count_of(const char *text, const char *part);

/* Whether text matches a POSIX extended expression; '.' does not match a newline. */
bool matches(const char *text, const char *expression);

/* Whether text has each of the parts, in this order. */
bool has_in_order(const char *text, const char *const *parts);

/* Exit status 0 and nothing on standard error. */
void expect_clean(struct outcome outcome);

/* Exactly one whole text report, of this kind, and death by this signal. */
void expect_report(struct outcome outcome, const char *kind, int signal_number);

#define EXPECT_IN_ORDER(text, ...)                                                                 \
    cr_expect(has_in_order(text, LIST(__VA_ARGS__)), "wanted %s in:\n%s", #__VA_ARGS__, text)

#endif
