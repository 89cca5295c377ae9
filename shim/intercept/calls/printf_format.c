#include "intercept/calls/printf_format.h"

#include "intercept/calls/extent.h"

#include <limits.h>
#include <string.h>

#define MOST_ARGUMENTS 64

enum kind {
    KIND_UNKNOWN,
    KIND_WORD,
    KIND_DOUBLE,
    KIND_LONG_DOUBLE,
    KIND_STRING,
    KIND_WIDE_STRING,
    KIND_COUNT
};

struct argument {
    uint8_t kind;
    uint8_t precision_from; /* the number of the argument that holds it, or 0 */
    int precision;          /* negative if there is none; for %n, the size */
};

struct format_reader {
    uword at;
    size_t unit, last_number;
    struct argument arguments[MOST_ARGUMENTS + 1]; /* numbered from 1, as in the format */
};

static atomic_bool is_custom[UCHAR_MAX + 1], has_custom;

void printf_format_note_custom(unsigned character)
{
    if (character <= UCHAR_MAX)
        has_custom = is_custom[character] = true;
}

bool printf_format_has_custom(void)
{
    return has_custom;
}

static unsigned peek(const struct format_reader *reader)
{
    return reader->unit == NARROW ? *(const uint8_t *)reader->at : *(const unsigned *)reader->at;
}

static bool accept(struct format_reader *reader, char wanted)
{
    bool is_there = peek(reader) == (unsigned)wanted;
    reader->at += is_there ? reader->unit : 0;
    return is_there;
}

static int read_number(struct format_reader *reader)
{
    size_t number = 0;
    for (; peek(reader) - '0' < 10; reader->at += reader->unit)
        number = min_size(number * 10 + peek(reader) - '0', INT_MAX);
    return (int)number;
}

/* The N of "N$", or 0. */
static size_t read_position(struct format_reader *reader)
{
    uword start = reader->at;
    int position = read_number(reader);
    if (position && accept(reader, '$'))
        return (size_t)position;
    reader->at = start;
    return 0;
}

/* Returns the argument's number, or 0 if it is beyond those that we follow. */
static uint8_t note(struct format_reader *reader, size_t position, struct argument argument)
{
    size_t number = position ? position : ++reader->last_number;
    if (number > MOST_ARGUMENTS)
        return 0;
    reader->arguments[number] = argument;
    return (uint8_t)number;
}

static uint8_t note_star(struct format_reader *reader)
{
    return note(reader, read_position(reader), (struct argument){.kind = KIND_WORD});
}

static void skip_flags(struct format_reader *reader)
{
    for (unsigned flag = 0; (flag = peek(reader)) != 0; reader->at += reader->unit)
        if (flag > 'I' || !strchr("-+ #0'I", (int)flag))
            return;
}

/* The size of the integer that the modifiers name. glibc takes "ll" and "L" to be the same. */
static int read_size(struct format_reader *reader, bool *is_longest)
{
    if (accept(reader, 'h'))
        return accept(reader, 'h') ? sizeof(char) : sizeof(short);
    bool is_long = accept(reader, 'l');
    *is_longest = is_long ? accept(reader, 'l') : accept(reader, 'L') || accept(reader, 'q');
    return is_long || *is_longest || accept(reader, 'z') || accept(reader, 'Z') ||
                   accept(reader, 'j') || accept(reader, 't')
               ? sizeof(long)
               : sizeof(int);
}

static enum kind kind_of(unsigned letter, int size, bool is_longest)
{
    if (letter == 's')
        return size == sizeof(long) ? KIND_WIDE_STRING : KIND_STRING;
    if (letter == 'S')
        return KIND_WIDE_STRING;
    if (letter == 'n')
        return KIND_COUNT;
    if (letter == 0 || letter > 'x')
        return KIND_UNKNOWN;
    if (strchr("duxcpioXC", (int)letter))
        return KIND_WORD;
    if (strchr("fgeaFGEA", (int)letter))
        return is_longest ? KIND_LONG_DOUBLE : KIND_DOUBLE;
    return KIND_UNKNOWN;
}

static bool is_at_custom(const struct format_reader *reader)
{
    return peek(reader) <= UCHAR_MAX && is_custom[peek(reader)];
}

static bool read_conversion(struct format_reader *reader)
{
    size_t position = read_position(reader);
    skip_flags(reader);
    if (accept(reader, '*'))
        note_star(reader);
    else
        read_number(reader);
    struct argument argument = {.precision = -1};
    if (accept(reader, '.')) {
        argument.precision_from = accept(reader, '*') ? note_star(reader) : 0;
        argument.precision = read_number(reader);
    }
    bool is_longest = false;
    if (is_at_custom(reader))
        return false;
    int size = read_size(reader, &is_longest);
    if (is_at_custom(reader))
        return false;
    if (accept(reader, '%') || accept(reader, 'm'))
        return true;
    argument.kind = kind_of(peek(reader), size, is_longest);
    if (argument.kind == KIND_COUNT)
        argument = (struct argument){KIND_COUNT, 0, size};
    reader->at += reader->unit;
    return argument.kind != KIND_UNKNOWN && note(reader, position, argument);
}

static void check_argument(const char *name, struct argument argument, uword value, int precision,
                           size_t unit)
{
    size_t limit = precision < 0 ? UNLIMITED : (size_t)precision;
    if (argument.kind == KIND_STRING)
        extent_check_string(name, value, limit, NARROW);
    else if (argument.kind == KIND_COUNT)
        extent_check(name, value, limit, ACCESS_WRITE);
    else if (argument.kind == KIND_WIDE_STRING)
        /* A precision in bytes may be used up by few characters. */
        extent_check_string(name, value,
                            unit == NARROW && precision > 0 ? (limit - 1) / MB_LEN_MAX + 1 : limit,
                            WIDE);
}

void printf_format_check(const char *name, uword format, size_t unit, va_list arguments)
{
    size_t room = heap_room(format);
    if (!format || (room != ROOM_UNKNOWN &&
                    extent_measure(name, format, room, UNLIMITED, unit) == room / unit))
        return;
    struct format_reader reader = {.at = format, .unit = unit};
    for (unsigned character = 0; (character = peek(&reader)) != 0;) {
        reader.at += unit;
        if (character == '%' && !read_conversion(&reader))
            break;
    }

    uword values[MOST_ARGUMENTS + 1];
    size_t end = 1;
    va_list rest;
    va_copy(rest, arguments);
    for (; end <= MOST_ARGUMENTS && reader.arguments[end].kind != KIND_UNKNOWN; end++) {
        values[end] = 0;
        if (reader.arguments[end].kind == KIND_DOUBLE)
            (void)va_arg(rest, double); // NOLINT(bugprone-branch-clone): the types differ
        else if (reader.arguments[end].kind == KIND_LONG_DOUBLE)
            (void)va_arg(rest, long double);
        else
            values[end] = va_arg(rest, uword);
    }
    va_end(rest);

    for (size_t i = 1; i < end; i++) {
        struct argument argument = reader.arguments[i];
        size_t from = argument.precision_from;
        if (argument.kind >= KIND_STRING && from < end)
            check_argument(name, argument, values[i], from ? (int)values[from] : argument.precision,
                           unit);
    }
}
