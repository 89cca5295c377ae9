/* What the two commands share: messages, and memory that never comes back NULL. */
#ifndef DANGLE_LAUNCH_CLI_H
#define DANGLE_LAUNCH_CLI_H

#include "report/writer.h"

#include <stdio.h>

/* Each command defines these. */
extern const char command_name[];
extern const int command_failure_status;

/* Writes "COMMAND: ..." and a newline to standard error, with control characters escaped. */
void complain(const char *format, ...) __attribute__((format(printf, 1, 2)));
_Noreturn void give_up(int status, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Exits with status, unless standard output could not be written. */
_Noreturn void finish(int status);
_Noreturn void print_version(void);

/* Returns what an allocating function returned, unless that was NULL. */
void *must(void *allocated) __attribute__((returns_nonnull));
char *formatted(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));

/* Makes room in an array of count elements for one more. It must have grown only through this. */
void *with_room(void *array, size_t count, size_t element_size) __attribute__((returns_nonnull));
#define APPEND(array, count, ...)                                                                  \
    do {                                                                                           \
        (array) = with_room((array), (count), sizeof(__typeof__(*(array))));                       \
        (array)[(count)++] = (__VA_ARGS__);                                                        \
    } while (0)

/* All writers made here share one buffer: flush one before using another. */
struct writer writer_to(FILE *stream);

#endif
