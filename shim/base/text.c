#include "base/text.h"

#include <string.h>

struct text text_in(char *buffer, size_t capacity)
{
    buffer[0] = '\0';
    return (struct text){.bytes = buffer, .capacity = capacity};
}

void text_append(struct text *text, const char *bytes, size_t length)
{
    size_t taken = min_size(length, text->capacity - 1 - text->length);
    memcpy(text->bytes + text->length, bytes, taken);
    text->length += taken;
    text->bytes[text->length] = '\0';
    text->cut |= taken < length;
}

struct conversion {
    char pad;
    uint64_t width;
    size_t precision;
    bool wide;
};

static void append_padded(struct text *text, const char *bytes, size_t length,
                          const struct conversion *conversion)
{
    for (size_t column = length; column < conversion->width; column++)
        text_append(text, &conversion->pad, 1);
    text_append(text, bytes, length);
}

static void append_number(struct text *text, uint64_t magnitude, unsigned base, bool negative,
                          const struct conversion *conversion)
{
    char digits[sizeof "-18446744073709551615"];
    size_t first = sizeof digits;
    do
        digits[--first] = "0123456789abcdef"[magnitude % base];
    while ((magnitude /= base) != 0);
    if (negative)
        digits[--first] = '-';
    append_padded(text, digits + first, sizeof digits - first, conversion);
}

void text_vformat(struct text *text, const char *format, va_list arguments)
{
    while (*format) {
        size_t literal = strcspn(format, "%");
        text_append(text, format, literal);
        format += literal;
        if (!*format || !*++format)
            return;
        struct conversion conversion = {.pad = *format == '0' ? '0' : ' ', .precision = SIZE_MAX};
        text_parse_number(&format, 10, &conversion.width);
        if (format[0] == '.' && format[1] == '*') {
            conversion.precision = (size_t)va_arg(arguments, int);
            format += 2;
        }
        for (; *format == 'l' || *format == 'z'; format++)
            conversion.wide = true;

        char letter = *format++;
        if (letter == 's') {
            const char *string = va_arg(arguments, const char *);
            append_padded(text, string, strnlen(string, conversion.precision), &conversion);
        } else if (letter == 'd') {
            long value = conversion.wide ? va_arg(arguments, long) : (long)va_arg(arguments, int);
            uint64_t magnitude = value < 0 ? -(uint64_t)value : (uint64_t)value;
            append_number(text, magnitude, 10, value < 0, &conversion);
        } else if (letter == 'u' || letter == 'x') {
            uint64_t value = conversion.wide ? va_arg(arguments, uint64_t)
                                             : (uint64_t)va_arg(arguments, unsigned);
            append_number(text, value, letter == 'u' ? 10 : 16, false, &conversion);
        } else if (letter == 'p') {
            text_append(text, "0x", 2);
            append_number(text, (uintptr_t)va_arg(arguments, void *), 16, false, &conversion);
        } else {
            char character = (char)(letter == 'c' ? va_arg(arguments, int) : letter);
            text_append(text, &character, 1);
        }
    }
}

void text_format(struct text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vformat(text, format, arguments);
    va_end(arguments);
}

static unsigned digit_value(char character)
{
    if (character >= '0' && character <= '9')
        return (unsigned)(character - '0');
    if (character >= 'a' && character <= 'f')
        return (unsigned)(character - 'a') + 10;
    return UINT8_MAX;
}

bool text_parse_number(const char **cursor, unsigned base, uint64_t *value)
{
    const char *start = *cursor;
    *value = 0;
    for (; digit_value(**cursor) < base; ++*cursor)
        if (__builtin_mul_overflow(*value, base, value) ||
            __builtin_add_overflow(*value, digit_value(**cursor), value))
            return false;
    return *cursor != start;
}
