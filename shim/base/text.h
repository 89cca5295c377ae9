/* Formatting into a fixed buffer. Safe in a signal handler, and light on the stack. */
#ifndef DANGLE_BASE_TEXT_H
#define DANGLE_BASE_TEXT_H

#include "base/util.h"

#include <stdarg.h>
#include <string.h>

/* bytes is always terminated. What does not fit is dropped, and cut is set. */
struct text {
    char *bytes;
    size_t capacity, length;
    bool cut;
};

struct text text_in(char *buffer, size_t capacity);
void text_append(struct text *text, const char *bytes, size_t length);

/* Knows %s %.*s %c %d %u %x %p %%, the l, ll and z sizes, and a width with optional 0. */
void text_format(struct text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));
void text_vformat(struct text *text, const char *format, va_list arguments);

static inline bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Reads digits in base 10 or 16 and moves *cursor past them. False if none, or on overflow. */
bool text_parse_number(const char **cursor, unsigned base, uint64_t *value);

#endif
